#include "engines/branched.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "cells/dynamics.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"
#include "engines/compartments.hpp"
#include "engines/synapses.hpp"
#include "engines/trials.hpp"

namespace avisim {
namespace {

constexpr double kLongestSlotMs = 1;
/// Steps a ms while synaptic input arrives, which a step's mean conductance spreads over the step.
constexpr double kSynapticPace = 8;
constexpr double kSlackMs = 1e-7;

/// What the threads share. The trials of one cell come together in `order`.
struct Job {
  const Body& body;
  const Layout& layout;
  const Trials& trials;
  const InputOfTrial& input_of_trial;
  const OnTrialEnd& on_trial_end;
  const SimulationOptions& options;
  std::vector<std::size_t> order;
  std::size_t slots_per_frame;
  /// The soma's node, and then those of the recorded places.
  std::vector<std::size_t> watched;

  double slot_ms() const { return trials.frame_ms / static_cast<double>(slots_per_frame); }
};

/// The arrays that simd::CableLanes points to.
class LaneMemory {
 public:
  LaneMemory(const Layout& layout, std::size_t width, simd::CableLanes& lanes) {
    const std::size_t n = layout.order.steps.size() * width;
    for (float** each : {&lanes.v, &lanes.slope, &lanes.sodium_rate, &lanes.fraction, &lanes.shunt,
                         &lanes.drive, &lanes.resistance, &lanes.stage}) {
      *each = allocate(floats_, n);
    }
    lanes.gates = allocate(floats_, n * kAllGates);
    lanes.share = allocate(floats_, layout.links.size() * width);
    lanes.ampa_ns = allocate(floats_, layout.site_nodes.size() * width);
    lanes.nmda_ns = allocate(floats_, layout.site_nodes.size() * width);
    lanes.row_offset = allocate(integers_, n);
  }

 private:
  template <class T>
  static T* allocate(std::vector<std::vector<T>>& blocks, std::size_t size) {
    constexpr std::size_t kAlignment = 64;
    std::vector<T>& block = blocks.emplace_back(size + kAlignment / sizeof(T));
    void* start = block.data();
    std::size_t room = block.size() * sizeof(T);
    return static_cast<T*>(std::align(kAlignment, size * sizeof(T), start, room));
  }

  std::vector<std::vector<float>> floats_;
  std::vector<std::vector<std::int32_t>> integers_;
};

/// One thread's lanes, which all hold the same cell. A lane whose trial has ended takes the next.
class LaneRunner {
 public:
  LaneRunner(const Job& job, WorkQueue& queue, std::size_t most_busy)
      : job_(job), queue_(queue), most_busy_(most_busy) {}

  void run() {
    while (refill() && !queue_.stopped()) {
      for (std::size_t i = 0; i < width_; ++i) {
        plan_step(i);
      }
      kernels_.step_cable(cell_->model, state_);
      for (std::size_t i = 0; i < width_; ++i) {
        close_step(i);
      }
    }
  }

 private:
  struct Lane {
    std::size_t trial;
    std::vector<double> current_pa;
    SynapticDrive synapses;
    double left_ms;
    std::size_t slot = 0;
    double begin_ms = 0, end_ms = 0;
    std::size_t n_samples = 0;
    /// At the watched nodes, when the step began.
    std::vector<double> before_mv = {};
    BodyResult result = {};
  };

  /// Returns whether any lane is busy.
  bool refill() {
    for (std::size_t i = 0; i < most_busy_; ++i) {
      if (!lanes_[i] && !waiting_) {
        waiting_ = queue_.take();
      }
      if (!lanes_[i] && waiting_) {
        const std::size_t trial = job_.order[*waiting_];
        const std::size_t cell = job_.trials.cell_of_trial[trial];
        if (cell != cell_index_ && !any_busy()) {
          cell_ = std::make_unique<Compartments>(job_.body, job_.layout, job_.trials.cells[cell],
                                                 job_.options.dt_ms);
          cell_index_ = cell;
          for (std::size_t each = 0; each < width_; ++each) {
            rest(each);
          }
        }
        if (cell == cell_index_) {
          start_trial(i, trial);
          waiting_.reset();
        }
      }
    }
    return any_busy();
  }

  bool any_busy() const {
    return std::any_of(lanes_.begin(), lanes_.end(), [](auto& lane) { return lane != nullptr; });
  }

  /// An idle lane still computes, and stays like this.
  void rest(std::size_t i) {
    for (std::size_t node = 0; node < cell_->model.n_nodes; ++node) {
      const std::size_t at = node * width_ + i;
      state_.v[at] = static_cast<float>(cell_->start_mv[node] - cell_->model.e_l);
      state_.slope[at] = state_.sodium_rate[at] = 0;
      for (std::size_t gate = node * kAllGates; gate < (node + 1) * kAllGates; ++gate) {
        state_.gates[gate * width_ + i] = cell_->start_gates[gate];
      }
    }
    for (std::size_t site = 0; site < cell_->model.n_sites; ++site) {
      state_.ampa_ns[site * width_ + i] = state_.nmda_ns[site * width_ + i] = 0;
    }
    state_.v_min[i] = state_.v_max[i] = state_.v[cell_->model.soma * width_ + i];
    state_.current_pa[i] = 0;
    state_.step_ms[i] = state_.last_step_ms[i] = 0.01F;
  }

  void start_trial(std::size_t i, std::size_t trial) {
    BodyInput input = job_.input_of_trial(trial);
    lanes_[i] = std::make_unique<Lane>(Lane{trial,
                                            std::move(input.current_pa),
                                            {job_.body, job_.layout, input.spikes_ms},
                                            job_.slot_ms()});
    rest(i);
    state_.step_ms[i] = 0;
    // Nothing is known before the first step, so it is as short as one in a spike.
    state_.wanted[i] = simd::kSodiumWeight;
    state_.highest_sodium_rate[i] = 0;
    for (const std::size_t node : job_.watched) {
      lanes_[i]->before_mv.push_back(voltage_mv(node, i));
    }
    lanes_[i]->result.voltages_mv.resize(job_.watched.size() - 1);
  }

  double voltage_mv(std::size_t node, std::size_t i) const {
    return static_cast<double>(state_.v[node * width_ + i]) + cell_->model.e_l;
  }

  void plan_step(std::size_t i) {
    if (!lanes_[i]) {
      return;
    }
    Lane& lane = *lanes_[i];
    const double current_pa = lane.current_pa[lane.slot / job_.slots_per_frame];
    // The last step could not know of the slope that a new current adds.
    const double jump = std::abs(current_pa - state_.current_pa[i]) / cell_->capacitance_pf;
    const double per_slope =
        simd::kSlopeWeight + simd::kSodiumSlopeWeight * state_.highest_sodium_rate[i];
    double pace = std::sqrt(1 + state_.wanted[i] + per_slope * jump);
    if (lane.synapses.next_event_ms() < lane.end_ms + 1 / pace) {
      pace = std::max(pace, kSynapticPace);
    }
    pace *= cell_->pace.caution;
    pace = pace < cell_->pace.highest ? pace : cell_->pace.highest;  // This also catches a NaN.
    // Equal steps for the rest of the slot.
    const double n_steps = std::max(std::ceil(lane.left_ms * pace - 1e-3), 1.0);
    const double step_ms = lane.left_ms / n_steps;
    lane.left_ms -= step_ms;
    if (n_steps == 1) {
      ++lane.slot;
      lane.left_ms = job_.slot_ms();
    }
    lane.begin_ms = lane.end_ms;
    lane.end_ms = static_cast<double>(lane.slot + 1) * job_.slot_ms() - lane.left_ms;
    lane.synapses.advance(lane.end_ms, step_ms, state_.ampa_ns + i, state_.nmda_ns + i, width_);
    state_.last_step_ms[i] = std::exchange(state_.step_ms[i], static_cast<float>(step_ms));
    state_.current_pa[i] = static_cast<float>(current_pa);
  }

  void close_step(std::size_t i) {
    if (!lanes_[i]) {
      return;
    }
    Lane& lane = *lanes_[i];
    BodyResult& result = lane.result;
    const double threshold_mv = job_.options.threshold_mv;
    const double before_mv = lane.before_mv[0];
    const double after_mv = voltage_mv(job_.watched[0], i);
    if (before_mv < threshold_mv && after_mv >= threshold_mv) {
      const double part = (threshold_mv - before_mv) / (after_mv - before_mv);
      result.soma.spikes_ms.push_back(std::lerp(lane.begin_ms, lane.end_ms, part));
    }
    if (job_.options.record_voltage) {
      record(i, lane, result);
    }
    for (std::size_t place = 0; place < job_.watched.size(); ++place) {
      lane.before_mv[place] = voltage_mv(job_.watched[place], i);
    }
    if (lane.slot == lane.current_pa.size() * job_.slots_per_frame) {
      finish_trial(i, lane.trial);
    }
  }

  void record(std::size_t i, Lane& lane, BodyResult& result) const {
    for (;; ++lane.n_samples) {
      const double time_ms = static_cast<double>(lane.n_samples) * job_.options.sample_ms;
      if (time_ms > lane.end_ms + kSlackMs) {
        return;
      }
      const double part = (time_ms - lane.begin_ms) / (lane.end_ms - lane.begin_ms);
      for (std::size_t place = 0; place < job_.watched.size(); ++place) {
        (place == 0 ? result.soma.voltage_mv : result.voltages_mv[place - 1])
            .push_back(std::lerp(lane.before_mv[place], voltage_mv(job_.watched[place], i), part));
      }
    }
  }

  void finish_trial(std::size_t i, std::size_t trial) {
    TrialResult& result = lanes_[i]->result.soma;
    result.v_min_mv = state_.v_min[i] + cell_->model.e_l;
    result.v_max_mv = state_.v_max[i] + cell_->model.e_l;
    if (!std::isfinite(voltage_mv(job_.watched[0], i)) ||
        !cell_->table->covers(result.v_min_mv, result.v_max_mv)) {
      throw InputError(concat(trial_name(job_.trials, trial), " drove V from ", result.v_min_mv,
                              " to ", result.v_max_mv,
                              " mV, past the fast engine's tables; weaken the current"));
    }
    job_.on_trial_end(trial, std::move(lanes_[i]->result));
    lanes_[i].reset();
    rest(i);
    queue_.finish_one();
  }

  simd::CableLanes state_{};
  const Job& job_;
  WorkQueue& queue_;
  std::size_t most_busy_;
  const simd::Kernels& kernels_ = simd::active_kernels();
  std::size_t width_ = static_cast<std::size_t>(kernels_.float_lanes);
  LaneMemory memory_{job_.layout, width_, state_};
  std::vector<std::unique_ptr<Lane>> lanes_{width_};
  std::unique_ptr<Compartments> cell_;
  std::optional<std::size_t> cell_index_;
  /// A trial of the next cell, which waits until the lanes are free.
  std::optional<std::size_t> waiting_;
};

}  // namespace

void run_branched(const Body& body, const Trials& trials, const InputOfTrial& input_of_trial,
                  const OnTrialEnd& on_trial_end, const SimulationOptions& options,
                  const RunControl& control) {
  validate(trials, options);
  const Layout layout(body);
  Job job{body,
          layout,
          trials,
          input_of_trial,
          on_trial_end,
          options,
          std::vector<std::size_t>(trials.cell_of_trial.size()),
          steps_per_frame(trials.frame_ms, kLongestSlotMs),
          {layout.node_at(body.soma)}};
  std::iota(job.order.begin(), job.order.end(), 0);
  std::stable_sort(job.order.begin(), job.order.end(), [&](std::size_t a, std::size_t b) {
    return trials.cell_of_trial[a] < trials.cell_of_trial[b];
  });
  for (const CablePlace& place : body.recorded) {
    job.watched.push_back(layout.node_at(place));
  }
  // With few trials, each thread takes only its share.
  const std::size_t threads = control.threads == 0 ? available_cores() : control.threads;
  const std::size_t most_busy = std::min<std::size_t>((job.order.size() + threads - 1) / threads,
                                                      simd::active_kernels().float_lanes);
  WorkQueue queue(job.order.size());
  run_workers(queue, control, [&] { LaneRunner(job, queue, most_busy).run(); });
}

std::vector<BodyResult> simulate_branched(const Body& body, const Trials& trials,
                                          const Delivery& delivery,
                                          const SimulationOptions& options,
                                          const RunControl& control) {
  std::vector<BodyResult> results(trials.cell_of_trial.size());
  run_branched(
      body, trials,
      [&](std::size_t trial) { return input_of(trials, trial, delivery, body.synapses.size()); },
      [&](std::size_t trial, BodyResult result) { results[trial] = std::move(result); }, options,
      control);
  return results;
}

}  // namespace avisim

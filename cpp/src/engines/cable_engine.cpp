#include "engines/cable_engine.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "engines/events.hpp"
#include "engines/traces.hpp"
#include "engines/trials.hpp"
#include "simd/denormals.hpp"

namespace avisim {
namespace {

// A step's error grows with its square, and so a trial wants the root of a sum as its steps a ms:
// of a constant, the steepest slope of the voltage anywhere in the cell, its sharpest curvature,
// and the slope that a new current adds. The weights gave the least error in spike times for the
// steps taken, over fourteen published cells and the two CM cells.
constexpr double kRestingWeight = 4;
constexpr double kSlopeWeight = 20;
constexpr double kCurvatureWeight = 1;
constexpr double kJumpWeight = 10;
constexpr double kHighestPace = 60;
/// From one step to the next.
constexpr double kMostGrowth = 2;
/// Steps a ms while synaptic input arrives, which a step's mean conductance spreads over the step.
constexpr double kSynapticPace = 8;
/// Steps a ms where a mechanism reads the clock, and so can change at any time.
constexpr double kClockedPace = 40;
constexpr std::size_t kRowsPerMv = 2;

/// What the threads share. The trials of one variant come together in `order`.
struct Job {
  const CellLayout& layout;
  const CellTrials& trials;
  const SimulationOptions& options;
  const Stepping& stepping;
  const OnTrialEnd& on_trial_end;
  std::vector<std::size_t> order;

  std::string name_of(std::size_t trial) const { return trial_name(trials.describe, trial); }
};

/// One thread's lanes. A lane whose trial has ended takes the next, and an idle one computes on.
class LaneRunner {
 public:
  LaneRunner(const Job& job, WorkQueue& queue, std::size_t most_busy)
      : job_(job), queue_(queue), most_busy_(most_busy) {}

  void run() {
    [[maybe_unused]] const simd::WithoutDenormals quick;
    for (std::size_t i = 0; i < most_busy_; ++i) {
      take_trial(i);
    }
    for (std::size_t i = n_busy_; i < lanes_.width() && n_busy_ > 0; ++i) {
      lanes_.load(i, job_.trials.variant_of_trial[busy_[n_busy_ - 1].trial]);
      make_idle(i);
    }
    while (n_busy_ > 0 && !queue_.stopped()) {
      for (std::size_t i = 0; i < most_busy_; ++i) {
        if (busy_[i].is_busy) {
          plan_step(i);
        }
      }
      events_.deliver();
      lanes_.step();
      for (std::size_t i = 0; i < most_busy_; ++i) {
        if (busy_[i].is_busy) {
          close_step(i);
        }
      }
    }
  }

 private:
  struct Lane {
    bool is_busy = false;
    std::size_t trial = 0;
    std::vector<double> current_pa = {};
    double near_soma_nf = 0, pace_factor = 1;
    /// The current holds until this frame, which starts after `left_ms`.
    std::size_t next_frame = 0;
    double left_ms = 0;
    double begin_ms = 0, end_ms = 0, pace = 0;
    /// At the soma, when the step began.
    double before_mv = 0;
    CellResult result = {};
  };

  void make_idle(std::size_t i) {
    state_.current_na[i] = 0;
    state_.step_ms[i] = state_.last_step_ms[i] = 0.01F;
    events_.plan(i, -1, -1);
  }

  void take_trial(std::size_t i) {
    const std::optional<std::size_t> item = queue_.take();
    if (!item) {
      return;
    }
    const std::size_t trial = job_.order[*item];
    CellInput input = job_.trials.input(trial);
    validate_current(input.current_pa, job_.trials.describe, trial);
    const Start& start = lanes_.load(i, job_.trials.variant_of_trial[trial]);
    events_.start_trial(i, start, input.spikes_ms);
    Lane& lane = busy_[i] = {true, trial, std::move(input.current_pa), start.near_soma_nf,
                             start.pace_factor};
    ++n_busy_;
    state_.current_na[i] = state_.step_ms[i] = state_.steepest[i] = state_.sharpest[i] = 0;
    lane.before_mv = lanes_.voltage_mv(state_.soma, i);
    lane.result.is_restless = start.is_restless;
    traces_.start_trial(i);
  }

  double pace_of(std::size_t i, double jump_na) {
    Lane& lane = busy_[i];
    // Nothing is known before the first step, so it is as short as one in a spike.
    double wanted = kHighestPace;
    if (lane.pace > 0) {
      const double curvature =
          2 * state_.sharpest[i] / (state_.step_ms[i] + state_.last_step_ms[i]);
      wanted = std::sqrt(kRestingWeight + kSlopeWeight * state_.steepest[i] +
                         kCurvatureWeight * curvature +
                         kJumpWeight * std::abs(jump_na) / lane.near_soma_nf);
    }
    double pace = std::max(
        {lane.pace_factor * std::min(wanted, kHighestPace), lane.pace / kMostGrowth, lowest_pace_});
    if (events_.next_ms(i) < lane.end_ms + 1 / pace) {
      pace = std::max(pace, kSynapticPace);
    }
    return lane.pace = pace;
  }

  void plan_step(std::size_t i) {
    Lane& lane = busy_[i];
    const double frame_ms = job_.trials.frame_ms;
    if (!lanes_.cover_voltages(i)) {
      fail(i);
    }
    double jump_na = 0;
    if (lane.left_ms == 0) {
      const double current_pa = lane.current_pa[lane.next_frame];
      jump_na = current_pa / 1000 - state_.current_na[i];
      state_.current_na[i] = static_cast<float>(current_pa / 1000);
      // Frames with one current are one stretch.
      const std::size_t first = lane.next_frame;
      while (lane.next_frame < lane.current_pa.size() &&
             lane.current_pa[lane.next_frame] == current_pa) {
        ++lane.next_frame;
      }
      lane.left_ms = static_cast<double>(lane.next_frame - first) * frame_ms;
    }
    const std::optional<double>& dt_ms = job_.options.dt_ms;
    const double pace = dt_ms ? 1 / *dt_ms : job_.stepping.refinement * pace_of(i, jump_na);
    // Equal steps for the rest of the stretch. The slack keeps rounding from adding one.
    const auto n_steps = static_cast<std::int64_t>(lane.left_ms * pace + 0.999);
    const double step_ms = n_steps > 1 ? lane.left_ms / static_cast<double>(n_steps) : lane.left_ms;
    lane.left_ms -= step_ms;
    lane.begin_ms = lane.end_ms;
    lane.end_ms = static_cast<double>(lane.next_frame) * frame_ms - lane.left_ms;
    events_.plan(i, lane.begin_ms, lane.end_ms);
    state_.start_ms[i] = static_cast<float>(lane.begin_ms);
    state_.last_step_ms[i] = std::exchange(state_.step_ms[i], static_cast<float>(step_ms));
  }

  void close_step(std::size_t i) {
    Lane& lane = busy_[i];
    const double threshold_mv = job_.options.threshold_mv;
    const double before_mv = lane.before_mv;
    const double after_mv = lanes_.voltage_mv(state_.soma, i);
    if (!std::isfinite(after_mv)) {
      fail(i);
    }
    if (before_mv < threshold_mv && after_mv >= threshold_mv) {
      const double part = (threshold_mv - before_mv) / (after_mv - before_mv);
      lane.result.soma.spikes_ms.push_back(std::lerp(lane.begin_ms, lane.end_ms, part));
    }
    if (job_.options.record_voltage) {
      traces_.add_step(i, lane.begin_ms, lane.end_ms);
    }
    lane.before_mv = after_mv;
    if (lane.left_ms == 0 && lane.next_frame == lane.current_pa.size()) {
      finish_trial(i);
    }
  }

  [[noreturn]] void fail(std::size_t i) const {
    const Lane& lane = busy_[i];
    const double v_mv = lanes_.voltage_mv(state_.soma, i);
    throw InputError(concat(job_.name_of(lane.trial), " drove V to ",
                            std::isnan(v_mv) ? "NaN" : concat(v_mv, " mV"), " at ", lane.end_ms,
                            " ms, past what the fast engine can follow; weaken the input, or check "
                            "the cell's values"));
  }

  void finish_trial(std::size_t i) {
    Lane& lane = busy_[i];
    lane.result.soma.v_min_mv = state_.v_min[i] + static_cast<double>(state_.origin_mv[i]);
    lane.result.soma.v_max_mv = state_.v_max[i] + static_cast<double>(state_.origin_mv[i]);
    std::vector<std::vector<double>> traces = traces_.end_trial(i);
    const auto first = std::make_move_iterator(traces.begin());
    const auto first_probed = first + 1 + std::ssize(job_.trials.recorded);
    lane.result.soma.voltage_mv = *first;
    lane.result.voltages_mv.assign(first + 1, first_probed);
    lane.result.probed.assign(first_probed, first + std::ssize(traces));
    job_.on_trial_end(lane.trial, std::move(lane.result));
    lane.is_busy = false;
    --n_busy_;
    make_idle(i);
    queue_.finish_one();
    take_trial(i);
  }

  const Job& job_;
  WorkQueue& queue_;
  std::size_t most_busy_;
  Lanes lanes_{job_.layout, job_.trials,
               job_.stepping.first_order ? job_.options.dt_ms : std::nullopt};
  simd::CableLanes& state_ = lanes_.state;
  Events events_{job_.layout, lanes_};
  Traces traces_{job_.layout, lanes_, job_.options.sample_ms};
  std::vector<Lane> busy_{most_busy_};
  std::size_t n_busy_ = 0;
  double lowest_pace_ = std::ranges::any_of(lanes_.groups, &Group::reads_clock) ? kClockedPace : 0;
};

}  // namespace

std::vector<std::vector<double>> by_connection(const std::vector<std::vector<double>>& trains,
                                               std::span<const std::size_t> sources) {
  std::vector<std::vector<double>> given(sources.size());
  std::ranges::transform(sources, given.begin(),
                         [&](std::size_t source) { return trains.at(source); });
  return given;
}

void run_cell(const CableCell& cell, const CellTrials& trials, const SimulationOptions& options,
              const Stepping& stepping, const OnTrialEnd& on_trial_end, const RunControl& control) {
  SimulationOptions checked = options;
  if (stepping.first_order) {
    checked.dt_ms.reset();  // Backward Euler is stable at any step.
  }
  validate(checked, trials.frame_ms);
  require(!options.record_currents, "channel currents are recorded for a CMCell only");
  require(static_cast<bool>(trials.input), "the trials have no input; set it");
  const std::vector<std::size_t>& variants = trials.variant_of_trial;
  for (const std::size_t variant : variants) {
    require(variant < trials.variants.size(), "a trial asks for variant ", variant,
            ", but there are only ", trials.variants.size());
  }
  const auto rows_per_mv = static_cast<std::size_t>(std::ceil(stepping.refinement)) * kRowsPerMv;
  const CellLayout layout(cell, trials, {stepping.first_order, rows_per_mv});
  Job job{layout,   trials,       options,
          stepping, on_trial_end, std::vector<std::size_t>(variants.size())};
  std::iota(job.order.begin(), job.order.end(), 0);
  std::ranges::stable_sort(job.order, {}, [&](std::size_t trial) { return variants[trial]; });
  // With few trials, each thread takes only its share.
  const std::size_t threads = control.threads == 0 ? available_cores() : control.threads;
  const std::size_t most_busy = std::min<std::size_t>((variants.size() + threads - 1) / threads,
                                                      simd::active_kernels().float_lanes);
  WorkQueue queue(variants.size());
  run_workers(queue, control, [&] { LaneRunner(job, queue, most_busy).run(); });
}

std::vector<CellResult> simulate_cell(const CableCell& cell, const CellTrials& trials,
                                      const SimulationOptions& options, const RunControl& control) {
  std::vector<CellResult> results(trials.variant_of_trial.size());
  run_cell(
      cell, trials, options, {},
      [&](std::size_t trial, CellResult result) { results[trial] = std::move(result); }, control);
  return results;
}

StartState start_of(const CableCell& cell, const std::vector<Change>& changes) {
  const CellTrials trials{.variants = {changes}};
  CellLayout layout(cell, trials, {false, kRowsPerMv});
  const Start start(layout, layout.groups, trials, 0);
  StartState found{{}, start.is_restless};
  for (const std::uint32_t node : layout.node_of_segment) {
    found.values["v"].push_back(start.v_mv[node]);
  }
  for (std::size_t index = 0; index < layout.groups.size(); ++index) {
    const Group& group = layout.groups[index];
    auto value = start.of_groups[index].states.begin();
    for (const std::string& name : group.state_names) {
      const bool is_point = group.first_mechanism->is_point;
      // The others are the engine's own bookkeeping.
      const bool is_known =
          name.find(' ') == name.npos && is_point == CellValues::is_of_synapses(name);
      for (const Group::Place& place : group.places) {
        if (is_known) {
          found.values[name].resize(is_point ? cell.synapses.size() : found.values["v"].size(),
                                    NAN);
          found.values[name][is_point ? place.synapse : place.segment] = *value;
        }
        ++value;
      }
    }
  }
  return found;
}

}  // namespace avisim

#include <algorithm>
#include <map>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "engines/gate_table.hpp"
#include "engines/recorder.hpp"
#include "engines/trials.hpp"

namespace avisim {
namespace {

/// Trials that share a time step, and so can share a batch.
struct Job {
  const Trials& trials;
  const SimulationOptions& options;
  const simd::Kernels& kernels;
  const std::vector<CellState>& start_of_cell;
  const std::vector<std::size_t>& members;
  std::size_t steps_per_frame;
  std::vector<TrialResult>& results;

  double dt_ms() const { return trials.frame_ms / static_cast<double>(steps_per_frame); }
  bool records() const { return options.record_voltage || options.record_currents; }
};

/// One thread's lanes. A lane whose trial ends takes the next one at that frame edge.
class LaneRunner {
 public:
  LaneRunner(const Job& job, WorkQueue& queue, int n_lanes)
      : job_(job), queue_(queue), lanes_(n_lanes) {}

  void run() {
    refill();
    while (request_.n_lanes > 0 && !queue_.stopped()) {
      if (run_frame()) {
        refill();
      }
    }
  }

 private:
  struct Lane {
    bool busy = false;
    std::size_t trial = 0;
    std::size_t frame = 0;
    std::vector<double> current;
    std::shared_ptr<const GateTable> table;
    std::optional<StaggeredRecorder> recorder;
  };

  void refill() {
    const int n_lanes = static_cast<int>(lanes_.size());
    int last_busy = -1;
    request_.with_klt = false;
    for (int i = 0; i < n_lanes; ++i) {
      if (!lanes_[i].busy) {
        if (const auto item = queue_.take()) {
          start_trial(i, job_.members[*item]);
        }
      }
      if (lanes_[i].busy) {
        last_busy = i;
        request_.with_klt |= cells_.g_klt[i] > 0;
      }
    }
    const int width = job_.kernels.float_lanes;
    request_.n_lanes = (last_busy + width) / width * width;
    for (int i = 0; i < request_.n_lanes; ++i) {
      if (!lanes_[i].busy) {
        // An idle lane still computes: give it a quiet cell.
        lanes_[i].table = lanes_[last_busy].table;
        load_cell(i, CMCell{.g_na = 0}, steady_state(CMCell{}, CMCell{}.e_l));
      }
    }
  }

  void start_trial(int i, std::size_t trial) {
    const std::size_t cell_index = job_.trials.cell_of_trial[trial];
    const CMCell& cell = job_.trials.cells[cell_index];
    const CellState& start = job_.start_of_cell[cell_index];
    Lane& lane = lanes_[i];
    lane = {.busy = true,
            .trial = trial,
            .current = checked_current(job_.trials, trial),
            .table = GateTable::shared(cell.gates, job_.dt_ms()),
            .recorder = std::nullopt};
    if (job_.records()) {
      const double duration_ms = static_cast<double>(lane.current.size()) * job_.trials.frame_ms;
      lane.recorder.emplace(Recorder(cell, job_.options, duration_ms, job_.results[trial]),
                            job_.dt_ms(), start);
    }
    load_cell(i, cell, start);
  }

  void load_cell(int i, const CMCell& cell, const CellState& start) {
    const auto set = [i](float* values, double value) { values[i] = static_cast<float>(value); };
    cells_.table[i] = lanes_[i].table->data();
    for (float* voltage : {cells_.v, cells_.v_min, cells_.v_max}) {
      set(voltage, start[kVoltage]);
    }
    for (std::size_t gate = 0; gate < kGateCount; ++gate) {
      set(cells_.gate[gate], start[gate]);
    }
    set(cells_.current, 0);
    set(cells_.c_over_dt, cell.c_m / job_.dt_ms());
    set(cells_.g_l, cell.g_l);
    set(cells_.g_na, cell.g_na);
    set(cells_.g_kht_m, cell.g_kht * cell.kht_m_share);
    set(cells_.g_kht_n, cell.g_kht * (1 - cell.kht_m_share));
    set(cells_.g_ka, cell.g_ka);
    set(cells_.g_klt, cell.g_klt);
    set(cells_.g_h, cell.g_h);
    set(cells_.e_l, cell.e_l);
    set(cells_.e_na, cell.e_na);
    set(cells_.e_k, cell.e_k);
    set(cells_.e_h, cell.e_h);
  }

  /// Returns whether a trial ended.
  bool run_frame() {
    for (int i = 0; i < request_.n_lanes; ++i) {
      if (lanes_[i].busy) {
        cells_.current[i] = static_cast<float>(lanes_[i].current[lanes_[i].frame]);
      }
    }
    const std::size_t stride = job_.records() ? 1 : simd::kMaxSteps;
    for (std::size_t step = 0; step < job_.steps_per_frame && !queue_.stopped(); step += stride) {
      request_.n_steps = static_cast<int>(std::min(stride, job_.steps_per_frame - step));
      const int n_crossings = job_.kernels.step_cells(cells_, request_, crossings_.data());
      for (int i = 0; i < n_crossings; ++i) {
        add_spike(crossings_[i], step);
      }
      if (job_.records()) {
        record_step();
      }
    }
    bool any_ended = false;
    for (int i = 0; i < request_.n_lanes; ++i) {
      if (lanes_[i].busy && ++lanes_[i].frame == lanes_[i].current.size()) {
        finish_trial(i);
        any_ended = true;
      }
    }
    return any_ended;
  }

  void add_spike(const simd::Crossing& crossing, std::size_t first_step) {
    const Lane& lane = lanes_[crossing.lane];
    if (lane.busy) {
      const std::size_t step = lane.frame * job_.steps_per_frame + first_step + crossing.step;
      job_.results[lane.trial].spikes_ms.push_back((static_cast<double>(step) + crossing.part) *
                                                   job_.dt_ms());
    }
  }

  void record_step() {
    for (int i = 0; i < request_.n_lanes; ++i) {
      if (auto& recorder = lanes_[i].recorder) {
        CellState state{};
        for (std::size_t gate = 0; gate < kGateCount; ++gate) {
          state[gate] = cells_.gate[gate][i];
        }
        state[kVoltage] = cells_.v[i];
        recorder->add_step(state);
      }
    }
  }

  void finish_trial(int i) {
    Lane& lane = lanes_[i];
    TrialResult& result = job_.results[lane.trial];
    result.v_min_mv = cells_.v_min[i];
    result.v_max_mv = cells_.v_max[i];
    if (!std::isfinite(cells_.v[i]) || !lane.table->covers(result.v_min_mv, result.v_max_mv)) {
      throw InputError(concat(trial_name(job_.trials, lane.trial), " drove V from ",
                              result.v_min_mv, " to ", result.v_max_mv,
                              " mV, past the fast engine's tables; weaken the current, or use "
                              "the odeint engine"));
    }
    lane.busy = false;
    lane.recorder.reset();
    queue_.finish_one();
  }

  simd::CellLanes cells_{};
  const Job& job_;
  WorkQueue& queue_;
  std::vector<Lane> lanes_;
  simd::StepRequest request_{.n_lanes = 0,
                             .n_steps = 0,
                             .with_klt = false,
                             .threshold_mv = static_cast<float>(job_.options.threshold_mv)};
  std::array<simd::Crossing, simd::kMaxLanes * simd::kMaxSteps / 2> crossings_{};
};

void run_job(const Job& job, const RunControl& control) {
  // With few trials, each thread takes only its share, in whole batches.
  const std::size_t threads = control.threads == 0 ? available_cores() : control.threads;
  const std::size_t width = job.kernels.float_lanes;
  const std::size_t batches = (job.members.size() + width * threads - 1) / (width * threads);
  const auto n_lanes = static_cast<int>(std::min<std::size_t>(batches * width, simd::kMaxLanes));
  WorkQueue queue(job.members.size());
  run_workers(queue, control, [&] { LaneRunner(job, queue, n_lanes).run(); });
}

}  // namespace

std::vector<TrialResult> simulate_fast(const Trials& trials, const SimulationOptions& options,
                                       const RunControl& control) {
  validate(trials, options);
  const simd::Kernels& kernels = simd::active_kernels();
  std::vector<CellState> start_of_cell;
  std::vector<std::size_t> steps_of_cell;
  for (const CMCell& cell : trials.cells) {
    start_of_cell.push_back(steady_state(cell, cell.start_mv()));
    steps_of_cell.push_back(
        steps_per_frame(trials.frame_ms, options.dt_ms.value_or(default_dt_ms(cell))));
  }
  std::map<std::size_t, std::vector<std::size_t>> trials_by_steps;
  for (std::size_t trial = 0; trial < trials.cell_of_trial.size(); ++trial) {
    trials_by_steps[steps_of_cell[trials.cell_of_trial[trial]]].push_back(trial);
  }

  std::vector<TrialResult> results(trials.cell_of_trial.size());
  std::size_t finished_before = 0;
  RunControl job_control = control;
  if (control.on_progress) {
    job_control.on_progress = [&](std::size_t n) { control.on_progress(finished_before + n); };
  }
  for (const auto& [steps, members] : trials_by_steps) {
    run_job({trials, options, kernels, start_of_cell, members, steps, results}, job_control);
    finished_before += members.size();
  }
  return results;
}

}  // namespace avisim

#include <algorithm>
#include <boost/numeric/odeint/algebra/array_algebra.hpp>
#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "engines/recorder.hpp"
#include "engines/trials.hpp"

namespace avisim {
namespace {

namespace odeint = boost::numeric::odeint;
using Stepper = odeint::controlled_runge_kutta<odeint::runge_kutta_dopri5<CellState>>;

struct Point {
  double time_ms;
  CellState state;
  CellState slope;
};

double hermite(const Point& from, const Point& to, std::size_t i, double time_ms) {
  const double span = to.time_ms - from.time_ms;
  const double s = (time_ms - from.time_ms) / span;
  const double change = to.state[i] - from.state[i];
  const double bend = (1 - 2 * s) * change + span * ((s - 1) * from.slope[i] + s * to.slope[i]);
  return from.state[i] + s * change + s * (s - 1) * bend;
}

double crossing_ms(const Point& from, const Point& to, double threshold_mv) {
  double below = from.time_ms;
  double above = to.time_ms;
  for (int i = 0; i < 40; ++i) {
    const double middle = (below + above) / 2;
    (hermite(from, to, kVoltage, middle) < threshold_mv ? below : above) = middle;
  }
  return above;
}

void observe(const Point& from, const Point& to, double threshold_mv, Recorder& recorder,
             TrialResult& result) {
  const double v = to.state[kVoltage];
  result.v_min_mv = std::min(result.v_min_mv, v);
  result.v_max_mv = std::max(result.v_max_mv, v);
  if (from.state[kVoltage] < threshold_mv && v >= threshold_mv) {
    result.spikes_ms.push_back(crossing_ms(from, to, threshold_mv));
  }
  recorder.sample_until(to.time_ms, [&](double time_ms) {
    CellState state{};
    for (std::size_t i = 0; i < state.size(); ++i) {
      state[i] = hermite(from, to, i, time_ms);
    }
    return state;
  });
}

TrialResult run_trial(const Trials& trials, std::size_t trial, const SimulationOptions& options,
                      const WorkQueue& queue) {
  constexpr double kShortestStepMs = 1e-7;
  const CMCell& cell = trials.cells[trials.cell_of_trial[trial]];
  const std::vector<double> current = checked_current(trials, trial);
  Point now{.time_ms = 0, .state = steady_state(cell, cell.start_mv()), .slope = {}};
  TrialResult result;
  result.v_min_mv = result.v_max_mv = now.state[kVoltage];
  Recorder recorder(cell, options, static_cast<double>(current.size()) * trials.frame_ms, result);
  Stepper stepper(Stepper::error_checker_type(options.tolerance, options.tolerance));
  double proposed_ms = 0.01;

  for (std::size_t frame = 0; frame < current.size(); ++frame) {
    const auto system = [&](const CellState& state, CellState& slope, double /*time*/) {
      slope = derivative(cell, state, current[frame]);
    };
    system(now.state, now.slope, now.time_ms);
    const double edge_ms = static_cast<double>(frame + 1) * trials.frame_ms;
    while (now.time_ms < edge_ms && !queue.stopped()) {
      const bool reaches_edge = now.time_ms + proposed_ms >= edge_ms;
      double step_ms = reaches_edge ? edge_ms - now.time_ms : proposed_ms;
      Point next = now;
      if (stepper.try_step(system, next.state, next.slope, next.time_ms, step_ms) == odeint::fail) {
        proposed_ms = step_ms;
      } else if (!std::isfinite(next.slope[kVoltage])) {
        proposed_ms /= 10;  // Odeint accepts a step whose error is NaN.
      } else {
        next.time_ms = reaches_edge ? edge_ms : next.time_ms;
        proposed_ms = reaches_edge ? proposed_ms : step_ms;
        observe(now, next, options.threshold_mv, recorder, result);
        now = next;
      }
      if (proposed_ms < kShortestStepMs) {
        throw InputError(concat(trial_name(trials.describe, trial), " is too stiff for odeint at ",
                                now.time_ms, " ms, where V is ", now.state[kVoltage],
                                " mV; weaken the current, or give every gate a t0 above 0"));
      }
    }
  }
  return result;
}

}  // namespace

std::vector<TrialResult> simulate_odeint(const Trials& trials, const SimulationOptions& options,
                                         const RunControl& control) {
  validate(trials, options);
  std::vector<TrialResult> results(trials.cell_of_trial.size());
  WorkQueue queue(results.size());
  run_workers(queue, control, [&] {
    while (const auto trial = queue.take()) {
      results[*trial] = run_trial(trials, *trial, options, queue);
      queue.finish_one();
    }
  });
  return results;
}

}  // namespace avisim

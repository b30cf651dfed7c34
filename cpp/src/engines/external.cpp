#include "engines/external.hpp"

#include <algorithm>

#include "avisim/spikes/detect.hpp"
#include "core/require.hpp"
#include "engines/recorder.hpp"

namespace avisim {

TrialResult result_from_steps(const CMCell& cell, double dt_ms, std::span<const double> voltage_mv,
                              std::span<const std::span<const double>> gates,
                              const SimulationOptions& options) {
  require(!voltage_mv.empty() && gates.size() == (options.record_currents ? kAllGates : 0) &&
              std::all_of(gates.begin(), gates.end(),
                          [&](auto trace) { return trace.size() == voltage_mv.size(); }),
          "the simulator's traces are incomplete");
  TrialResult result;
  result.spikes_ms = detect_spikes(voltage_mv, dt_ms, options.threshold_mv, 0);
  const auto [lowest, highest] = std::minmax_element(voltage_mv.begin(), voltage_mv.end());
  result.v_min_mv = *lowest;
  result.v_max_mv = *highest;

  const auto state_at = [&](std::size_t step) {
    CellState state{};
    for (std::size_t gate = 0; gate < gates.size(); ++gate) {
      state[gate] = gates[gate][step];
    }
    state[kVoltage] = voltage_mv[step];
    return state;
  };
  const double duration_ms = static_cast<double>(voltage_mv.size() - 1) * dt_ms;
  StaggeredRecorder recorder(Recorder(cell, options, duration_ms, result), nullptr, state_at(0));
  for (std::size_t step = 1; step < voltage_mv.size(); ++step) {
    recorder.add_step(static_cast<double>(step) * dt_ms, dt_ms, state_at(step));
  }
  return result;
}

}  // namespace avisim

#pragma once

#include <span>

#include "avisim/engines/simulate.hpp"

namespace avisim {

/// Turns the steps that another staggered simulator took into a result like our engines'.
/// `gates` has a trace for each gate if currents are to be recorded, and is otherwise empty.
TrialResult result_from_steps(const CMCell& cell, double dt_ms, std::span<const double> voltage_mv,
                              std::span<const std::span<const double>> gates,
                              const SimulationOptions& options);

}  // namespace avisim

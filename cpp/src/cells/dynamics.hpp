#pragma once

#include <array>

#include "avisim/cells/cm_cell.hpp"

namespace avisim {

/// The gates, then the voltage.
using CellState = std::array<double, kGateCount + 1>;
inline constexpr std::size_t kVoltage = kGateCount;

CellState steady_state(const CMCell& cell, double v_mv);

/// Outward currents in pA, in the order of `kChannelNames`.
std::array<double, 6> channel_currents(const CMCell& cell, const CellState& state);

double total_current(const CMCell& cell, const CellState& state);

CellState derivative(const CMCell& cell, const CellState& state, double injected_pa);

}  // namespace avisim

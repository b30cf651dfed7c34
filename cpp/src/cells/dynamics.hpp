#pragma once

#include <array>

#include "avisim/cells/cm_cell.hpp"

namespace avisim {

/// The slow gate follows those of `CMCell::gates`.
inline constexpr std::size_t kKsM = kGateCount;
inline constexpr std::size_t kAllGates = kGateCount + 1;

inline const Gate& gate_of(const CMCell& cell, std::size_t i) {
  return i == kKsM ? cell.ks_m : cell.gates[i];
}
inline std::string_view gate_name(std::size_t i) { return i == kKsM ? "ks_m" : kGateNames[i]; }

/// The gates, then the voltage.
using CellState = std::array<double, kAllGates + 1>;
inline constexpr std::size_t kVoltage = kAllGates;

CellState steady_state(const CMCell& cell, double v_mv);

/// Outward currents in pA, in the order of `kChannelNames`, and then the slow one.
std::array<double, 7> channel_currents(const CMCell& cell, const CellState& state);

double total_current(const CMCell& cell, const CellState& state);

CellState derivative(const CMCell& cell, const CellState& state, double injected_pa);

}  // namespace avisim

#include "engines/pace.hpp"

#include <algorithm>
#include <cmath>

#include "avisim/engines/simulate.hpp"

namespace avisim {

double default_dt_ms(const CMCell& cell) {
  // The presets, for which 0.05 ms is validated, lie just inside both of these limits.
  constexpr double kMembraneRatePerMs = 25;
  constexpr double kShortestTauMs = 0.075;
  const double g_total =
      cell.g_l + cell.g_na + cell.g_kht + cell.g_ka + cell.g_klt + cell.g_h + cell.g_ks;
  double speed = g_total / cell.c_m / kMembraneRatePerMs;
  for (const Gate& gate : cell.gates) {
    for (const double v_mv : {-80.0, -40.0, 0.0, 40.0}) {
      speed = std::max(speed, kShortestTauMs / gate.tau_ms(v_mv));
    }
  }
  return 0.05 / std::clamp(std::ceil(speed), 1.0, 25.0);
}

Pace pace_of(const CMCell& cell, std::optional<double> dt_ms) {
  if (dt_ms) {
    // At fixed steps, na_m's lag offsets the error within a spike, and is better left.
    return {.caution = 1 / *dt_ms, .highest = 1 / *dt_ms, .na_m_per_mv = 0};
  }
  // The kernel's weights suit the presets' gates. Quicker or steeper ones need shorter steps.
  const Kinetics usual = CMCell().gates;
  double caution = 1;
  for (std::size_t i = 0; i < kGateCount; ++i) {
    caution = std::max(caution, std::abs(usual[i].k / cell.gates[i].k));
    for (const double v_mv : {-80.0, -60.0, -40.0}) {
      caution = std::max(caution, usual[i].tau_ms(v_mv) / cell.gates[i].tau_ms(v_mv));
    }
  }
  const Gate& na_m = cell.gates[kNaM];
  return {.caution = std::min(caution, 1e4),
          .highest = 1.5 / default_dt_ms(cell),
          .na_m_per_mv = na_m.floor == 0 ? na_m.p / na_m.k : 0};
}

}  // namespace avisim

#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "avisim/cells/gate_index.hpp"

namespace avisim {

/// A first-order gate, with V in mV and times in ms:
///   steady = floor + (1 - floor) (1 + exp(-(V - v_half) / k))^-p
///   tau = t0 + 1 / (a exp((V - v_tau) / k_a) + b exp(-(V - v_tau) / k_b) + c)
struct Gate {
  double v_half, k, p, t0, v_tau, a, k_a, b, k_b;
  double c = 0;
  double floor = 0;

  double steady(double v_mv) const;
  double tau_ms(double v_mv) const;
  bool operator==(const Gate&) const = default;
};

using Kinetics = std::array<Gate, kGateCount>;

inline constexpr std::array<std::string_view, kGateCount> kGateNames = {
    "na_m", "na_h", "kht_m", "kht_n", "ka_m", "ka_h", "ka_c", "ih_h", "klt_m", "klt_h"};

/// A single-compartment cell of the zebra finch caudal mesopallium, in pF, nS and mV. The defaults
/// are the tonic cell of Chen & Meliza (2018), who adapted the guinea pig cochlear nucleus
/// kinetics of Rothman & Manis (2003).
struct CMCell {
  double c_m = 60;
  double g_l = 1.3, g_na = 750, g_kht = 95, g_ka = 30, g_klt = 0, g_h = 0.5;
  double e_l = -75, e_na = 55, e_k = -82, e_h = -43;
  /// KHT opens as share * m^2 + (1 - share) * n.
  double kht_m_share = 0.85;
  Kinetics gates = {{
      // v_half, k, p, t0, v_tau, a, k_a, b, k_b, c, floor
      {-41, 7, 1, 0.077, -63, 0.26, 18, 1.87, 25},
      {-68, -6, 1, 1.15, -63, 0.036, 11, 0.051, 25},
      {-11, 5, 0.5, 1.35, -60, 0.057, 24, 0.11, 23},
      {-19, 6, 1, 9.65, -60, 0.021, 32, 0.026, 22},
      {-31, 6, 0.25, 0.193, -60, 0.036, 14, 0.15, 24},
      {-66, -7, 0.5, 1.93, -60, 0.0073, 27, 0.015, 24},
      {-66, -7, 0.5, 19.3, -66, 0, 17, 1.0 / 174, 17, 1.0 / 174},
      {-76, -7, 1, 48.25, -60, 0.00123, 12, 0.000088, 14},
      {-48, 6, 0.25, 2.9, -60, 0.031, 6, 0.083, 45},
      {-71, -10, 1, 96.5, -60, 0.00052, 20, 0.00052, 8, 0, 0.5},
  }};
  /// A slow potassium current, g_ks m (V - e_k), for real cells that adapt. It is ours, and off in
  /// both presets. Its gate opens a little with each spike, and closes in about 100 ms.
  double g_ks = 0;
  Gate ks_m = {-20, 5, 1, 10, -20, 0.02, 10, 0, 10, 0.01};

  static CMCell tonic() { return {}; }
  static CMCell phasic() { return {.c_m = 40, .g_klt = 50}; }

  /// Throws InputError for a parameter out of range.
  void validate() const;
  /// The lowest stable resting potential. A cell that fires by itself has none.
  std::optional<double> rest_mv() const;
  /// The steady-state slope resistance at rest.
  std::optional<double> input_resistance_mohm() const;
  /// Where trials start, with every gate steady: at rest, or else at `e_l`.
  double start_mv() const { return rest_mv().value_or(e_l); }
};

}  // namespace avisim

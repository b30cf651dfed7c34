#include <Eigen/Eigenvalues>
#include <algorithm>

#include "cells/dynamics.hpp"

namespace avisim {
namespace {

double steady_current(const CMCell& cell, double v_mv) {
  return total_current(cell, steady_state(cell, v_mv));
}

double bisect(const CMCell& cell, double inward_mv, double outward_mv) {
  while (outward_mv - inward_mv > 1e-11) {
    const double middle = (inward_mv + outward_mv) / 2;
    (steady_current(cell, middle) < 0 ? inward_mv : outward_mv) = middle;
  }
  return outward_mv;
}

bool is_stable(const CMCell& cell, double v_mv) {
  constexpr double kNudge = 1e-7;
  constexpr int kSize = kAllGates + 1;
  const CellState state = steady_state(cell, v_mv);
  const CellState slope = derivative(cell, state, 0);
  Eigen::MatrixXd jacobian(kSize, kSize);
  for (int j = 0; j < kSize; ++j) {
    CellState nudged = state;
    nudged[j] += kNudge;
    const CellState nudged_slope = derivative(cell, nudged, 0);
    for (int i = 0; i < kSize; ++i) {
      jacobian(i, j) = (nudged_slope[i] - slope[i]) / kNudge;
    }
  }
  if (cell.g_ks == 0) {
    jacobian(kKsM, kKsM) = -1;
  }
  return Eigen::EigenSolver<Eigen::MatrixXd>(jacobian, false).eigenvalues().real().maxCoeff() < 0;
}

}  // namespace

std::optional<double> CMCell::rest_mv() const {
  // Every equilibrium lies between the reversal potentials.
  constexpr double kScanMv = 0.25;
  const auto [lowest, highest] = std::minmax({e_l, e_na, e_k, e_h});
  bool was_inward = false;
  for (int i = -1; lowest + (i - 1) * kScanMv <= highest; ++i) {
    const double v = lowest + i * kScanMv;
    const bool inward = steady_current(*this, v) < 0;
    if (was_inward && !inward) {
      const double root = bisect(*this, v - kScanMv, v);
      // Above -40 mV a stable point is depolarisation block, unless the leak itself reverses there.
      if (root < std::max(-40.0, e_l + 1) && is_stable(*this, root)) {
        return root;
      }
    }
    was_inward = inward;
  }
  return std::nullopt;
}

std::optional<double> CMCell::input_resistance_mohm() const {
  const auto rest = rest_mv();
  if (!rest) {
    return std::nullopt;
  }
  constexpr double kNudgeMv = 1e-4;
  const double slope_ns =
      (steady_current(*this, *rest + kNudgeMv) - steady_current(*this, *rest - kNudgeMv)) /
      (2 * kNudgeMv);
  return 1000 / slope_ns;
}

}  // namespace avisim

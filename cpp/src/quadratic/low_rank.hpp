#pragma once

// J = Σ ± u u'. h and each u have a normal prior: precision `strength` at every point, and a
// Gaussian correlation of SD `smoothness` bins along both lags and bands.

#include "avisim/core/run_control.hpp"
#include "quadratic/patches.hpp"

namespace avisim::quadratic {

struct LowRankCandidate {
  double smoothness = 0;
  double strength = 0;
  Index rank = 0;
  /// The held-out log-likelihood, in nats over a constant rate.
  double gain = 0;
  std::vector<double> by_fold;
};

struct LowRankFit {
  Model model;
  /// The best model without J.
  Model linear;
  LowRankCandidate chosen;
  std::vector<LowRankCandidate> candidates;
};

/// For each smoothness and strength, the rank grows until four-fold held-out likelihood stops
/// gaining. The lowest rank within a standard error of the best is chosen. Progress counts pairs.
LowRankFit fit_low_rank(const Patches& patches, std::span<const double> smoothnesses,
                        std::span<const double> strengths, Index most_rank,
                        const RunControl& control);

/// For tests: the penalised cost and its gradient at x, which is a, h and each u.
std::pair<double, Vector> low_rank_cost(const Patches& patches, const Vector& signs,
                                        const Vector& x);

}  // namespace avisim::quadratic

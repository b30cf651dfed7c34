#pragma once

#include <cstddef>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// g(tau1) - g(tau2) / ratio, where g is the gamma density of shape 6. The defaults are those that
/// Fehrman et al. (2021) ran for their figure 3.
struct GammaRF {
  double tau1_ms = 18.75;
  double tau2_ms = 37.5;
  double ratio = 1.5;
  double norm = 10;

  void validate() const;
  /// One band by lags, with a Euclidean norm of `norm`.
  Matrix sample(std::size_t n_lags, double frame_ms) const;
};

}  // namespace avisim

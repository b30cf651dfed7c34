#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// The product of a Gabor function of lag and one of frequency (Woolley et al. 2009).
struct GaborRF {
  double latency_ms;
  double freq_hz;
  double sigma_t_ms;
  double omega_t_hz;
  double sigma_f_hz;
  double omega_f_per_khz;
  /// Radians.
  double phase_t = 0;
  double phase_f = 0;
  double amplitude = 1;

  void validate() const;
  /// Bands by lags, scaled so that the trapezoid integral of its square is amplitude^2.
  Matrix sample(std::span<const double> band_hz, std::size_t n_lags, double frame_ms) const;
};

/// Draws from the statistics of the 60 zebra finch RFs of Fehrman et al. (2021). The first n of a
/// larger draw are the same.
std::vector<GaborRF> draw_rfs(std::size_t n, std::uint64_t seed);

}  // namespace avisim

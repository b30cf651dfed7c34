#pragma once

// The receptive fields (RFs) that inference tries: Gabor functions, and smooth changes to them.

#include <optional>
#include <vector>

#include "avisim/rf/gabor.hpp"
#include "linear/products.hpp"

namespace avisim::infer {

/// Over the lags and then over the bands: the centre, the log of the width, the modulation and the
/// phase, in ms and kHz.
inline constexpr Index kGaborSize = 8;
inline constexpr Index kPhaseOverLags = 3, kLogBandwidth = 5, kPhaseOverBands = 7;
using Gabor = Eigen::Matrix<double, kGaborSize, 1>;

Gabor gabor_means();
Gabor gabor_sds();
/// How far each may move at once, while the RF still changes about linearly.
Gabor gabor_steps();

Gabor parameters_of(const GaborRF& rf);

struct Grid {
  std::vector<double> band_hz;
  std::size_t n_lags;
  double frame_ms;

  /// Each of these has a norm of 1.
  Vector over_bands(const Gabor& gabor) const;
  Vector over_lags(const Gabor& gabor) const;
  RowMatrix weights(const Gabor& gabor) const;
  std::vector<RowMatrix> smooth_changes() const;

  /// The RF's derivative by each parameter.
  std::vector<RowMatrix> slopes(const Gabor& gabor) const;
  /// Where a carrier is nearly flat at 0, a small move can turn the RF's sign, which the slopes do
  /// not show. The result is then a Gabor nearby that has the RF which they promise.
  Gabor moved(const Gabor& gabor, const Gabor& move) const;
  /// None if its centre lies before 0, or too far off the grid to be sampled.
  std::optional<GaborRF> rf_of(const Gabor& gabor) const;
};

}  // namespace avisim::infer

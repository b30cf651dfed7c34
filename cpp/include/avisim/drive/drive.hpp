#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// From a convolution D to a current:
///   x = gain (D - mean D + noise) / bandwidth in kHz
///   I = floor + (ceiling - floor) / (1 + exp(offset - slope x))
/// The defaults are those of Fehrman et al. (2021).
struct DriveSettings {
  /// The length of a parametric RF.
  double rf_ms = 50;
  /// Puts row j of a Gabor RF at j times this, and not at its band's true frequency.
  std::optional<double> rf_step_hz;
  /// Give either the gain, or the SD from which `calibrate_gain` finds it.
  std::optional<double> gain = 80;
  std::optional<double> current_sd_pa;
  /// The variance of D over that of the noise. Without it there is no noise.
  std::optional<double> snr = 4;
  /// Noise power falls as 1 / f^exponent: 0 is white, 1 pink and 2 red.
  double noise_exponent = 1;
  /// Shapes the noise as a fourth-order Butterworth filter does.
  std::optional<double> noise_lowpass_hz;
  bool centre = true;
  /// Without the logistic, I = x.
  bool compress = true;
  double floor_pa = -32.5;
  double ceiling_pa = 97.5;
  double logistic_slope = 0.04068182;
  double logistic_offset = 1.32215976;

  void validate() const;
  std::size_t n_lags(double frame_ms) const;
  /// The frequencies at which to sample a Gabor RF for these bands.
  std::vector<double> rf_grid_hz(std::span<const double> band_hz) const;
};

/// D(t) = sum over bands f and lags u of rf(f, u) spectrogram(f, t - u), with silence before.
std::vector<double> convolve(const Matrix& rf, const Matrix& spectrogram);

/// What one RF makes of one stimulus. The names key the noise.
struct Drive {
  std::vector<double> convolution;
  double frame_ms = 1;
  /// The RF's sigma_f, which evens out narrow and broad RFs.
  double bandwidth_hz = 1000;
  std::string rf_name;
  std::string stimulus_name;

  /// The settings must hold a gain.
  std::vector<double> current_pa(const DriveSettings& settings, std::uint64_t seed,
                                 std::uint32_t trial) const;
};

/// The settings' own gain, or else the one for which the median over RFs of the SD of x, without
/// noise and over all of an RF's stimuli, is `current_sd_pa`.
double calibrate_gain(std::span<const Drive> drives, const DriveSettings& settings);

}  // namespace avisim

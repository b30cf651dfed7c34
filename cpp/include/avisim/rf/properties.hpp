#pragma once

// The numbers by which papers describe a receptive field (RF). docs/groups.md defines each.

#include <optional>
#include <span>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// All are empty for an RF of zeros, and the spectral ones for an RF of one band.
struct RfProperties {
  /// The place of the RF's main peak, and its widths at half its height.
  std::optional<double> best_frequency_hz;
  std::optional<double> bandwidth_hz;
  std::optional<double> latency_ms;
  std::optional<double> duration_ms;
  /// The ripple that the RF passes best, whichever way it moves.
  std::optional<double> temporal_modulation_hz;
  std::optional<double> spectral_modulation_per_khz;
  /// The share of the RF's power that one spectral profile times one time course explains.
  std::optional<double> separability;
  /// The sum of the weights over that of their sizes: 1 if all excite, and -1 if all suppress.
  std::optional<double> balance;
};

/// `weights` is bands by lags, and `band_hz` rises. Throws InputError if they do not agree.
RfProperties rf_properties(const Matrix& weights, std::span<const double> band_hz, double frame_ms);

}  // namespace avisim

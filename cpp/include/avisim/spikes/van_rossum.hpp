#pragma once

#include <span>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// The distances between all pairs of trains: d² = K(a, a) + K(b, b) - 2 K(a, b), where K sums
/// exp(-|t - u| / tau) over pairs of spikes. Times may be in any order. It takes time in proportion
/// to the number of trains times the number of spikes.
Matrix van_rossum(std::span<const std::span<const double>> trains_ms, double tau_ms);

}  // namespace avisim

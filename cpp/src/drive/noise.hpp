#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "core/random.hpp"

namespace avisim {

/// Gaussian noise with power falling as 1 / f^exponent, scaled to a mean of 0 and a variance of 1.
std::vector<double> coloured_noise(std::size_t n_frames, double frame_ms, double exponent,
                                   std::optional<double> lowpass_hz, RandomStream random);

}  // namespace avisim

#pragma once

#include <vector>

#include "core/random.hpp"

namespace avisim {

/// Gaussian noise whose spectrum is flat between two frequencies and 0 elsewhere, with an RMS of 1.
std::vector<double> band_of_noise(std::size_t n_samples, double rate_hz, double low_khz,
                                  double high_khz, RandomStream random);

}  // namespace avisim

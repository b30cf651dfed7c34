#pragma once

#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// The temporal MTF of Fehrman et al. (2021): the magnitude of the 2-D transform of the RF, under
/// a Hann window and padded to `n_padded` lags, summed over the spectral axis. It runs from 0 Hz to
/// half the frame rate.
std::vector<double> temporal_mtf(const Matrix& rf, std::size_t n_padded);

}  // namespace avisim

#pragma once

#include <cstdint>
#include <vector>

#include "avisim/core/run_control.hpp"
#include "linear/products.hpp"

namespace avisim::quadratic {

/// The largest magnitude among a symmetric matrix's eigenvalues, by Lanczos.
double spectral_radius(const RowMatrix& symmetric);

/// That of each copy of J with its diagonal and its upper triangle shuffled apart.
std::vector<double> shuffled_radii(const RowMatrix& j, std::uint32_t n_shuffles, std::uint64_t seed,
                                   const RunControl& control);

}  // namespace avisim::quadratic

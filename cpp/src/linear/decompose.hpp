#pragma once

// Eigen's decompositions, compiled once.

#include "avisim/core/run_control.hpp"
#include "linear/products.hpp"

namespace avisim {

/// The lower factor. A matrix that rounding has left indefinite gets a larger diagonal.
RowMatrix cholesky(const RowMatrix& symmetric);

/// Solves factor * factor' * x = values, with the top left corner of the factor.
Vector solve_factored(const RowMatrix& factor, Vector values);

/// A matrix whose product with its own transpose is the inverse of `symmetric`.
RowMatrix inverse_root(const RowMatrix& symmetric);

/// In rising order of value. Each row of `vectors` is one.
struct Spectrum {
  Vector values;
  RowMatrix vectors;
};
Spectrum spectrum_of(const RowMatrix& symmetric);

/// For a large matrix. Eigen cannot be stopped, so if `control` throws, it ends in the background.
Spectrum spectrum_of(RowMatrix symmetric, const RunControl& control);

/// Of a positive definite matrix.
RowMatrix matrix_power(const RowMatrix& symmetric, double exponent);

}  // namespace avisim

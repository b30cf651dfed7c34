#pragma once

// Eigen's decompositions, compiled once.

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

/// Of a positive definite matrix.
RowMatrix matrix_power(const RowMatrix& symmetric, double exponent);

}  // namespace avisim

#pragma once

// A few unknowns need no Eigen, which the mechanisms' own copy of the fits must do without.

#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>

namespace avisim {

template <std::size_t N>
using SmallVector = std::array<double, N>;
template <std::size_t N>
using SmallMatrix = std::array<SmallVector<N>, N>;

template <std::size_t N>
double dot(const SmallVector<N>& first, const SmallVector<N>& second) {
  return std::inner_product(first.begin(), first.end(), second.begin(), 0.0);
}

/// By Cholesky's method, from the lower triangle. Nothing if the matrix is not positive definite.
template <std::size_t N>
std::optional<SmallVector<N>> solve_positive_definite(SmallMatrix<N> matrix, SmallVector<N> side) {
  for (std::size_t row = 0; row < N; ++row) {
    for (std::size_t column = 0; column <= row; ++column) {
      double rest = matrix[row][column];
      for (std::size_t k = 0; k < column; ++k) {
        rest -= matrix[row][k] * matrix[column][k];
      }
      if (column == row && !(rest > 0)) {
        return std::nullopt;
      }
      matrix[row][column] = column == row ? std::sqrt(rest) : rest / matrix[column][column];
    }
    for (std::size_t k = 0; k < row; ++k) {
      side[row] -= matrix[row][k] * side[k];
    }
    side[row] /= matrix[row][row];
  }
  for (std::size_t row = N; row-- > 0;) {
    for (std::size_t k = row + 1; k < N; ++k) {
      side[row] -= matrix[k][row] * side[k];
    }
    side[row] /= matrix[row][row];
  }
  return side;
}

}  // namespace avisim

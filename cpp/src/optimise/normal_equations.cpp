#include "optimise/normal_equations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/require.hpp"
#include "simd/kernels.hpp"

namespace avisim {
namespace {

/// Adds left' × right to the upper triangle of `out` from `first` on. The factors are `depth` rows
/// as long as those of `out`.
void add_to_triangle(const double* left, const double* right, std::size_t depth, std::size_t first,
                     Matrix& out) {
  constexpr std::size_t kPanel = 24;
  const std::size_t n = out.cols;
  for (std::size_t col = first; col < n; col += kPanel) {
    const std::size_t width = std::min(kPanel, n - col);
    simd::active_kernels().add_product({col + width - first, width, depth, left + first, 1, n,
                                        right + col, n, &out(first, col), n});
  }
}

/// Cholesky's method, in place. It turns the last column into the side for the back substitution.
bool factor_upper(Matrix& matrix) {
  constexpr std::size_t kBlock = 48;
  const std::size_t n = matrix.cols;
  Matrix negated(kBlock, n);
  for (std::size_t first = 0; first + 1 < n; first += kBlock) {
    const std::size_t end = std::min(first + kBlock, n - 1);
    for (std::size_t row = first; row < end; ++row) {
      simd::active_kernels().add_product({1, n - row, row - first, &negated(0, row), 1, n,
                                          &matrix(first, row), n, &matrix(row, row), n});
      require(std::isfinite(matrix(row, row)),
              "the fit's curvature is not finite; check the data for extreme values");
      if (matrix(row, row) <= 0) {
        return false;
      }
      const double factor = 1 / std::sqrt(matrix(row, row));
      for (std::size_t col = row; col < n; ++col) {
        matrix(row, col) *= factor;
        negated(row - first, col) = -matrix(row, col);
      }
    }
    add_to_triangle(negated.values.data(), &matrix(first, 0), end - first, end, matrix);
  }
  return true;
}

}  // namespace

void NormalEquations::add(const Matrix& rows) {
  add_to_triangle(rows.values.data(), rows.values.data(), rows.rows, 0, gram_);
}

std::optional<std::vector<double>> NormalEquations::solve(double damping) const {
  const std::size_t n = gram_.rows - 1;
  Matrix factor = gram_;
  for (std::size_t i = 0; i < n; ++i) {
    factor(i, i) += damping * (factor(i, i) + 1);
  }
  if (!factor_upper(factor)) {
    return std::nullopt;
  }
  std::vector<double> unknowns(n);
  for (std::size_t i = n; i-- > 0;) {
    const double known =
        std::inner_product(&factor(i, i + 1), &factor(i, n), unknowns.data() + i + 1, 0.0);
    unknowns[i] = (factor(i, n) - known) / factor(i, i);
  }
  return unknowns;
}

}  // namespace avisim

#pragma once

// Least squares in thousands of unknowns. The mechanisms' copy of the fits must do without Eigen.

#include <optional>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

class NormalEquations {
 public:
  explicit NormalEquations(std::size_t n_unknowns) : gram_(n_unknowns + 1, n_unknowns + 1) {}

  /// Each row holds a factor for each unknown, and then the sum that is wanted.
  void add(const Matrix& rows);
  /// With each d of the diagonal raised by damping × (d + 1). Nothing if rounding leaves the matrix
  /// indefinite.
  std::optional<std::vector<double>> solve(double damping) const;

 private:
  /// Only the upper triangle counts.
  Matrix gram_;
};

}  // namespace avisim

#pragma once

// Low-rank factors U and V give the same RF as A U and A⁻ᵀ V, for any invertible A. Along these
// curved sheets the data say nothing, and no fixed preconditioner fits. So the sampler moves U and
// V on a plane that crosses the sheets, and moves A apart, which needs the prior alone. Together
// the two moves keep the exact posterior.

#include "core/random.hpp"
#include "glm/layout.hpp"

namespace avisim::glm {

/// Columns that span a plane through x, at right angles to the sheet as `precision` measures them.
RowMatrix gauge_plane(const Layout& layout, const Vector& x, const RowMatrix& precision);

/// The penalty, as a prior on parameters whose factors are first mixed by A.
class GaugedPrior {
 public:
  GaugedPrior(const Layout& layout, const GlmPenalty& penalty);

  /// Returns the negative log density, and adds its gradient.
  double add_cost(const Vector& x, Vector& gradient) const;
  /// Metropolis moves of A.
  void move(const Vector& x, RandomStream& random);

 private:
  Vector mixed(Vector x, const RowMatrix& spectral, const RowMatrix& temporal) const;
  double cost_of(const Vector& x) const;

  Layout layout_;
  Vector ridge_;
  Vector lasso_;
  /// A, and its inverse transposed.
  RowMatrix spectral_;
  RowMatrix temporal_;
};

}  // namespace avisim::glm

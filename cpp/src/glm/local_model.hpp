#pragma once

#include "glm/layout.hpp"

namespace avisim::glm {

/// The cost near a point, as a quadratic in the full-rank parameters, plus the exact penalty.
/// A low rank's curved valleys take many steps, and here none of them reads the data.
class LocalModel {
 public:
  LocalModel(const Layout& layout, const Vector& centre, const Vector& gradient,
             const RowMatrix& hessian, double tolerance)
      : layout_(layout),
        centre_(layout.expanded(centre)),
        gradient_(gradient),
        hessian_(hessian),
        tolerance_(tolerance) {}

  /// Without the penalty.
  double cost(const Vector& x, Vector& gradient) const;
  double value(const Vector& x, const GlmPenalty& penalty) const;
  /// The minimum downhill from x.
  Vector minimum(Vector x, const GlmPenalty& penalty) const;
  /// A pair of factors that is zero has no gradient. This starts any that would pay its way.
  Vector with_more_components(Vector x, const GlmPenalty& penalty) const;

 private:
  Vector curved(const Vector& change) const;
  Vector slope(const Vector& x) const;
  /// Where a Gauss-Newton step leads, and what it promises. Without the spectral factors, the
  /// problem is convex and the step exact.
  std::pair<Vector, double> step(const Vector& x, const GlmPenalty& penalty, bool spectral) const;
  bool start_component(Vector& x, double strength) const;

  const Layout& layout_;
  Vector centre_;
  const Vector& gradient_;
  const RowMatrix& hessian_;
  double tolerance_;
  Products products_;
};

}  // namespace avisim::glm

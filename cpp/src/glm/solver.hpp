#pragma once

#include "core/parallel.hpp"
#include "glm/likelihood.hpp"

namespace avisim::glm {

/// Minimises the penalised cost, each time from where it last ended. Each step minimises a
/// LocalModel, whose Hessian comes from a sample of the frames and is corrected by BFGS. The
/// gradient is exact, and it alone decides where the optimum is.
template <class Real>
class Solver {
 public:
  Solver(Likelihood<Real> likelihood, const WorkQueue& queue);

  /// Tells whether it got to where a step would gain less than `tolerance`.
  bool minimise(const GlmPenalty& penalty, double tolerance);
  /// Takes the Hessian afresh.
  void refresh();

  const Likelihood<Real>& likelihood() const { return likelihood_; }
  const Vector& x() const { return at_.x; }
  const RowMatrix& hessian() const { return hessian_; }
  double objective(const GlmPenalty& penalty) const { return objective(at_, penalty); }

 private:
  /// The gradient is by the full-rank parameters.
  struct Point {
    Vector x;
    Vector gradient;
    double cost = 0;
  };

  Point evaluated(Vector x);
  double objective(const Point& point, const GlmPenalty& penalty) const;
  void move_to(Point next);

  Likelihood<Real> likelihood_;
  const WorkQueue& queue_;
  Point at_;
  RowMatrix hessian_;
  Vector refreshed_at_;
};

extern template class Solver<float>;
extern template class Solver<double>;

}  // namespace avisim::glm

#pragma once

#include <functional>

#include "linear/products.hpp"

namespace avisim {

/// Returns the cost, and writes its gradient.
using SmoothCost = std::function<double(const Vector& x, Vector& gradient)>;

/// Limited-memory BFGS, until three steps running each gain less than `tolerance`. `precondition`
/// multiplies by a guess at the inverse Hessian.
Vector minimise_lbfgs(const SmoothCost& cost, Vector x,
                      const std::function<Vector(const Vector&)>& precondition, double tolerance,
                      int most_steps);

}  // namespace avisim

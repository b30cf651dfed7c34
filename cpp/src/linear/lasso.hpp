#pragma once

#include "linear/products.hpp"

namespace avisim {

/// The z that minimises gradient'(z - x) + (z - x)' hessian (z - x) / 2 + lasso' |z|, exactly.
/// An active-set method, since coordinate descent crawls on inputs as correlated as song.
Vector solve_lasso(const RowMatrix& hessian, const Vector& gradient, const Vector& x,
                   const Vector& lasso);

}  // namespace avisim

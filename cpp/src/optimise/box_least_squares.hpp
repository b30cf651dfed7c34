#pragma once

#include <cstdint>

#include "optimise/small_matrix.hpp"

namespace avisim {

/// Minimises p'Gp - 2h'p over three bounded parameters, exactly. It first tries the bounds that
/// held last time, which in a scan are nearly always right.
class BoxLeastSquares {
 public:
  BoxLeastSquares(const SmallVector<3>& low, const SmallVector<3>& high) : low_(low), high_(high) {}

  SmallVector<3> solve(const SmallMatrix<3>& gram, const SmallVector<3>& target);

 private:
  enum class Verdict : std::uint8_t { infeasible, feasible, optimal };
  /// `pattern` has a base-3 digit a parameter: free, at its low bound, or at its high one.
  Verdict attempt(int pattern, const SmallMatrix<3>& gram, const SmallVector<3>& target,
                  SmallVector<3>& found) const;

  SmallVector<3> low_;
  SmallVector<3> high_;
  int last_pattern_ = 0;
};

}  // namespace avisim

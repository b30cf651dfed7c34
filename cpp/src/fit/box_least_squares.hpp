#pragma once

#include <Eigen/Core>
#include <cstdint>

namespace avisim {

/// Minimises p'Gp - 2h'p over three bounded parameters, exactly. It first tries the bounds that
/// held last time, which in a scan are nearly always right.
class BoxLeastSquares {
 public:
  BoxLeastSquares(const Eigen::Vector3d& low, const Eigen::Vector3d& high)
      : low_(low), high_(high) {}

  Eigen::Vector3d solve(const Eigen::Matrix3d& gram, const Eigen::Vector3d& target);

 private:
  enum class Verdict : std::uint8_t { infeasible, feasible, optimal };
  /// `pattern` has a base-3 digit a parameter: free, at its low bound, or at its high one.
  Verdict attempt(int pattern, const Eigen::Matrix3d& gram, const Eigen::Vector3d& target,
                  Eigen::Vector3d& found) const;

  Eigen::Vector3d low_;
  Eigen::Vector3d high_;
  int last_pattern_ = 0;
};

}  // namespace avisim

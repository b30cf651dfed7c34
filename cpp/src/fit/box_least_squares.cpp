#include "fit/box_least_squares.hpp"

#include <array>
#include <limits>

namespace avisim {

BoxLeastSquares::Verdict BoxLeastSquares::attempt(int pattern, const Eigen::Matrix3d& gram,
                                                  const Eigen::Vector3d& target,
                                                  Eigen::Vector3d& found) const {
  const std::array<int, 3> state{pattern % 3, pattern / 3 % 3, pattern / 9};
  const auto state_of = [&](int i) { return state[static_cast<std::size_t>(i)]; };
  Eigen::Matrix3d system = gram;
  found = target;
  for (int i = 0; i < 3; ++i) {
    if (state_of(i) != 0) {
      system.row(i) = Eigen::RowVector3d::Unit(i);
      found[i] = state_of(i) == 1 ? low_[i] : high_[i];
    }
  }
  for (int i = 0; i < 3; ++i) {
    // Where the free columns are dependent, some bound is as good, and another pattern finds it.
    if (state_of(i) == 0 && !(system(i, i) > 1e-13 * gram(i, i))) {
      return Verdict::infeasible;
    }
    for (int row = i + 1; row < 3; ++row) {
      const double factor = system(row, i) / system(i, i);
      system.row(row) -= factor * system.row(i);
      found[row] -= factor * found[i];
    }
  }
  for (int i = 2; i >= 0; --i) {
    for (int later = i + 1; later < 3; ++later) {
      found[i] -= system(i, later) * found[later];
    }
    found[i] /= system(i, i);
    if (!(found[i] >= low_[i] && found[i] <= high_[i])) {
      return Verdict::infeasible;
    }
  }
  const Eigen::Vector3d slope = gram * found - target;
  for (int i = 0; i < 3; ++i) {
    const bool pulls_inward = state_of(i) == 1 ? slope[i] < 0 : state_of(i) == 2 && slope[i] > 0;
    if (pulls_inward && low_[i] < high_[i]) {
      return Verdict::feasible;
    }
  }
  return Verdict::optimal;
}

Eigen::Vector3d BoxLeastSquares::solve(const Eigen::Matrix3d& gram, const Eigen::Vector3d& target) {
  Eigen::Vector3d found;
  if (attempt(last_pattern_, gram, target, found) == Verdict::optimal) {
    return found;
  }
  Eigen::Vector3d best = low_;
  double least = std::numeric_limits<double>::infinity();
  for (int pattern = 0; pattern < 27; ++pattern) {
    const Verdict verdict = attempt(pattern, gram, target, found);
    if (verdict == Verdict::optimal) {
      last_pattern_ = pattern;
      return found;
    }
    if (const double cost = found.dot(gram * found - 2 * target);
        verdict == Verdict::feasible && cost < least) {
      least = cost;
      best = found;
    }
  }
  return best;
}

}  // namespace avisim

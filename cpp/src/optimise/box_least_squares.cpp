#include "optimise/box_least_squares.hpp"

#include <array>
#include <limits>

namespace avisim {

BoxLeastSquares::Verdict BoxLeastSquares::attempt(int pattern, const SmallMatrix<3>& gram,
                                                  const SmallVector<3>& target,
                                                  SmallVector<3>& found) const {
  const std::array<int, 3> state{pattern % 3, pattern / 3 % 3, pattern / 9};
  SmallMatrix<3> system = gram;
  found = target;
  for (std::size_t i = 0; i < 3; ++i) {
    if (state[i] != 0) {
      system[i] = {};
      system[i][i] = 1;
      found[i] = state[i] == 1 ? low_[i] : high_[i];
    }
  }
  for (std::size_t i = 0; i < 3; ++i) {
    // Where the free columns are dependent, some bound is as good, and another pattern finds it.
    if (state[i] == 0 && !(system[i][i] > 1e-13 * gram[i][i])) {
      return Verdict::infeasible;
    }
    for (std::size_t row = i + 1; row < 3; ++row) {
      const double factor = system[row][i] / system[i][i];
      for (std::size_t column = 0; column < 3; ++column) {
        system[row][column] -= factor * system[i][column];
      }
      found[row] -= factor * found[i];
    }
  }
  for (std::size_t i = 3; i-- > 0;) {
    for (std::size_t later = i + 1; later < 3; ++later) {
      found[i] -= system[i][later] * found[later];
    }
    found[i] /= system[i][i];
    if (!(found[i] >= low_[i] && found[i] <= high_[i])) {
      return Verdict::infeasible;
    }
  }
  for (std::size_t i = 0; i < 3; ++i) {
    const double slope = dot(gram[i], found) - target[i];
    const bool pulls_inward = state[i] == 1 ? slope < 0 : state[i] == 2 && slope > 0;
    if (pulls_inward && low_[i] < high_[i]) {
      return Verdict::feasible;
    }
  }
  return Verdict::optimal;
}

SmallVector<3> BoxLeastSquares::solve(const SmallMatrix<3>& gram, const SmallVector<3>& target) {
  SmallVector<3> found{};
  if (attempt(last_pattern_, gram, target, found) == Verdict::optimal) {
    return found;
  }
  SmallVector<3> best = low_;
  double least = std::numeric_limits<double>::infinity();
  for (int pattern = 0; pattern < 27; ++pattern) {
    const Verdict verdict = attempt(pattern, gram, target, found);
    if (verdict == Verdict::optimal) {
      last_pattern_ = pattern;
      return found;
    }
    double cost = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      cost += found[i] * (dot(gram[i], found) - 2 * target[i]);
    }
    if (verdict == Verdict::feasible && cost < least) {
      least = cost;
      best = found;
    }
  }
  return best;
}

}  // namespace avisim

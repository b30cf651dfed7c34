#include "linear/lbfgs.hpp"

#include <deque>

namespace avisim {

Vector minimise_lbfgs(const SmoothCost& cost, Vector x,
                      const std::function<Vector(const Vector&)>& precondition, double tolerance,
                      int most_steps) {
  constexpr std::size_t kMemory = 20;
  struct CorrectionPair {
    Vector step;
    Vector gradient_change;
    double weight = 0;
  };
  // The newest comes first.
  std::deque<CorrectionPair> pairs;
  Vector gradient;
  Vector next_gradient;
  double value = cost(x, gradient);
  double scale = 1;
  for (int iteration = 0, n_small_gains = 0; iteration < most_steps && n_small_gains < 3;
       ++iteration) {
    // The two-loop recursion (Nocedal 1980).
    Vector move = -gradient;
    for (CorrectionPair& pair : pairs) {
      pair.weight = pair.step.dot(move) / pair.step.dot(pair.gradient_change);
      move -= pair.weight * pair.gradient_change;
    }
    move = scale * precondition(move);
    for (auto pair = pairs.rbegin(); pair != pairs.rend(); ++pair) {
      move +=
          (pair->weight - pair->gradient_change.dot(move) / pair->step.dot(pair->gradient_change)) *
          pair->step;
    }
    double next = cost(x + move, next_gradient);
    for (int tries = 0; tries < 25 && !(next <= value + 1e-4 * gradient.dot(move)); ++tries) {
      move /= 3;
      next = cost(x + move, next_gradient);
    }
    if (!(next < value)) {
      break;
    }
    const Vector change = next_gradient - gradient;
    if (move.dot(change) > 0) {
      scale = move.dot(change) / change.dot(precondition(change));
      pairs.push_front({move, change, 0});
      pairs.resize(std::min(pairs.size(), kMemory));
    }
    n_small_gains = value - next < tolerance ? n_small_gains + 1 : 0;
    x += move;
    value = next;
    gradient = next_gradient;
  }
  return x;
}

}  // namespace avisim

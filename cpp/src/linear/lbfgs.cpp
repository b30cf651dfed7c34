#include "linear/lbfgs.hpp"

#include <deque>

namespace avisim {

Vector minimise_lbfgs(const SmoothCost& cost, Vector x,
                      const std::function<Vector(const Vector&)>& precondition, double tolerance,
                      int most_steps) {
  constexpr std::size_t kMemory = 20;
  struct Lesson {
    Vector step;
    Vector change;
    double share = 0;
  };
  std::deque<Lesson> lessons;
  Vector gradient;
  Vector next_gradient;
  double value = cost(x, gradient);
  double scale = 1;
  for (int iteration = 0, idle = 0; iteration < most_steps && idle < 3; ++iteration) {
    Vector move = -gradient;
    for (Lesson& lesson : lessons) {
      lesson.share = lesson.step.dot(move) / lesson.step.dot(lesson.change);
      move -= lesson.share * lesson.change;
    }
    move = scale * precondition(move);
    for (auto lesson = lessons.rbegin(); lesson != lessons.rend(); ++lesson) {
      move += (lesson->share - lesson->change.dot(move) / lesson->step.dot(lesson->change)) *
              lesson->step;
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
      lessons.push_front({move, change, 0});
      lessons.resize(std::min(lessons.size(), kMemory));
    }
    idle = value - next < tolerance ? idle + 1 : 0;
    x += move;
    value = next;
    gradient = next_gradient;
  }
  return x;
}

}  // namespace avisim

#include "glm/solver.hpp"

#include "glm/local_model.hpp"

namespace avisim::glm {
namespace {

constexpr int kMostSteps = 300;
// Enough for the Hessian to be right within a factor of two in every direction.
constexpr double kFramesAParameter = 12;
constexpr double kFewestFrames = 1000;
// The mean square change of the log rate, where spikes are expected, that a Hessian outlives.
constexpr double kFarthestFromRefresh = 0.3;

}  // namespace

template <class Real>
Solver<Real>::Solver(Likelihood<Real> likelihood, const WorkQueue& queue)
    : likelihood_(std::move(likelihood)),
      queue_(queue),
      at_(evaluated(likelihood_.constant_rate())) {
  refresh();
}

template <class Real>
auto Solver<Real>::evaluated(Vector x) -> Point {
  Point point{std::move(x), {}, 0};
  point.cost = likelihood_.cost_at_full_rank(point.x, point.gradient);
  return point;
}

template <class Real>
double Solver<Real>::objective(const Point& point, const GlmPenalty& penalty) const {
  return point.cost + likelihood_.layout().penalty_at(point.x, penalty);
}

template <class Real>
void Solver<Real>::refresh() {
  refreshed_at_ = likelihood_.layout().expanded(at_.x);
  const auto size = static_cast<double>(refreshed_at_.size());
  hessian_ = likelihood_.hessian(at_.x, kFewestFrames + kFramesAParameter * size);
}

template <class Real>
void Solver<Real>::move_to(Point next) {
  const Vector arrival = likelihood_.layout().expanded(next.x);
  const Vector step = arrival - likelihood_.layout().expanded(at_.x);
  const Vector change = next.gradient - at_.gradient;
  const Vector travelled = arrival - refreshed_at_;
  at_ = std::move(next);
  if (travelled.dot(hessian_ * travelled) > kFarthestFromRefresh * likelihood_.n_spikes()) {
    refresh();
    return;
  }
  const Vector expected = hessian_ * step;
  if (const double before = step.dot(expected); before > 0 && step.dot(change) > 1e-6 * before) {
    hessian_.noalias() += (change / step.dot(change)) * change.transpose();
    hessian_.noalias() -= (expected / before) * expected.transpose();
  }
}

template <class Real>
bool Solver<Real>::minimise(const GlmPenalty& penalty, double tolerance) {
  const Layout& layout = likelihood_.layout();
  // Times the Hessian, which shortens the step.
  double caution = 1;
  bool may_grow = true;
  for (int iteration = 0; iteration < kMostSteps && !queue_.stopped(); ++iteration) {
    const RowMatrix scaled = caution > 1 ? RowMatrix(caution * hessian_) : RowMatrix();
    const LocalModel local(layout, at_.x, at_.gradient, caution > 1 ? scaled : hessian_,
                           tolerance / 4);
    const auto gain_at = [&](const Vector& x) {
      return layout.penalty_at(at_.x, penalty) - local.value(x, penalty);
    };
    Vector target = local.minimum(at_.x, penalty);
    if (may_grow || gain_at(target) < tolerance) {
      const Vector kept = target;
      target = local.with_more_components(target, penalty);
      may_grow = target != kept;
    }
    const double promised = gain_at(target);
    if (promised * caution < tolerance) {
      return true;
    }
    Point next = evaluated(std::move(target));
    const double gained = objective(at_, penalty) - objective(next, penalty);
    if (gained > 0) {
      caution = gained > 0.75 * promised ? std::max(caution / 3, 1.0) : caution;
      move_to(std::move(next));
      continue;
    }
    caution *= 3;
    if (caution > 20 && layout.expanded(at_.x) != refreshed_at_) {
      refresh();
    }
    if (caution > 1e12) {
      break;
    }
  }
  return false;
}

template class Solver<float>;
template class Solver<double>;

}  // namespace avisim::glm

#include "glm/local_model.hpp"

#include "linear/decompose.hpp"
#include "linear/lasso.hpp"

namespace avisim::glm {
namespace {

constexpr int kMostSteps = 300;
constexpr int kMostHalvings = 12;

/// Takes from each row what lies along the rows of `directions`.
void project_out(RowMatrix& rows, RowMatrix directions) {
  for (Index i = 0; i < directions.rows(); ++i) {
    const Vector unit = directions.row(i).normalized();
    rows -= (rows * unit).eval() * unit.transpose();
    directions -= (directions * unit).eval() * unit.transpose();
  }
}

}  // namespace

Vector LocalModel::curved(const Vector& change) const {
  return products_.of(change.transpose(), hessian_).transpose();
}

Vector LocalModel::slope(const Vector& x) const {
  return gradient_ + curved(layout_.expanded(x) - centre_);
}

double LocalModel::cost(const Vector& x, Vector& gradient) const {
  const Vector change = layout_.expanded(x) - centre_;
  const Vector slope = gradient_ + curved(change);
  gradient = layout_.pulled(x, slope).col(0);
  return change.dot(gradient_ + slope) / 2;
}

double LocalModel::value(const Vector& x, const GlmPenalty& penalty) const {
  const Vector change = layout_.expanded(x) - centre_;
  return change.dot(gradient_ + curved(change) / 2) + layout_.penalty_at(x, penalty);
}

std::pair<Vector, double> LocalModel::step(const Vector& x, const GlmPenalty& penalty,
                                           bool spectral) const {
  const Vector ridge = layout_.ridge(penalty);
  const Vector lasso = layout_.lasso(penalty);
  const Vector gradient = layout_.pulled(x, slope(x)).col(0) + ridge.cwiseProduct(x);
  RowMatrix hessian = layout_.pulled_twice(x, hessian_);
  hessian.diagonal() += ridge;
  const Index n_held = spectral ? 0 : layout_.rank * layout_.n_bands;
  Eigen::ArrayX<Index> free(x.size() - n_held);
  for (Index i = 0; i < free.size(); ++i) {
    free[i] = i < layout_.first_weight() ? i : i + n_held;
  }
  if (spectral && layout_.rank > 0) {
    // Trading one factor against the other is free to first order, but not for long.
    hessian.diagonal() += lasso;
  }
  Vector target = x;
  target(free) = solve_lasso(hessian(free, free), gradient(free), x(free), lasso(free));
  const Vector move = target - x;
  return {target,
          -move.dot(gradient + hessian * move / 2) - lasso.dot(target.cwiseAbs() - x.cwiseAbs())};
}

Vector LocalModel::minimum(Vector x, const GlmPenalty& penalty) const {
  if (layout_.rank == 0) {
    return step(x, penalty, true).first;
  }
  double lowest = value(x, penalty);
  for (int iteration = 0; iteration < kMostSteps; ++iteration) {
    const auto [target, promised] = step(x, penalty, true);
    bool improved = false;
    for (int halvings = 0; halvings < kMostHalvings && !improved; ++halvings) {
      Vector next = halvings == 0 ? target : x + std::ldexp(1.0, -halvings) * (target - x);
      double found = value(next, penalty);
      if (lowest - found < promised / 2) {
        // The step has left the valley's floor, and one factor alone finds the way back.
        next = step(next, penalty, false).first;
        found = value(next, penalty);
      }
      improved = found < lowest;
      if (improved) {
        x = std::move(next);
        lowest = found;
      }
    }
    if (!improved || promised < tolerance_) {
      break;
    }
  }
  return x;
}

bool LocalModel::start_component(Vector& x, double strength) const {
  const std::vector<Index> live = layout_.live_components(x);
  Index dead = 0;
  while (to_size(dead) < live.size() && live[to_size(dead)] == dead) {
    ++dead;
  }
  if (dead == layout_.rank) {
    return false;
  }
  const Vector gradient = slope(x);
  RowMatrix downhill = -layout_.full(gradient).transpose();
  project_out(downhill, layout_.temporal(x)(live, Eigen::all));
  downhill.transposeInPlace();
  project_out(downhill, layout_.spectral(x)(live, Eigen::all));
  const Vector spectral =
      spectrum_of(products_.of(downhill.transpose(), downhill)).vectors.bottomRows(1).transpose();
  const Vector temporal = downhill * spectral;
  // A ridge on both factors is `strength` times their product's size.
  const double pull = temporal.norm();
  if (!(pull > 1.001 * strength + 1e-6)) {
    return false;
  }
  Vector direction = Vector::Zero(gradient.size());
  layout_.full(direction) = temporal * spectral.transpose() / pull;
  const double size = std::sqrt((pull - strength) / direction.dot(curved(direction)));
  layout_.spectral(x).row(dead) = size * spectral;
  layout_.temporal(x).row(dead) = size / pull * temporal;
  return std::isfinite(size);
}

Vector LocalModel::with_more_components(Vector x, const GlmPenalty& penalty) const {
  for (Index attempt = 0; attempt < layout_.rank; ++attempt) {
    Vector next = x;
    if (!start_component(next, penalty.strength)) {
      break;
    }
    // L1 would crush the factors while they are small.
    if (penalty.l1_share > 0) {
      next = minimum(next, {penalty.rank, penalty.strength, 0});
    }
    next = minimum(next, penalty);
    if (!(value(next, penalty) < value(x, penalty) - tolerance_)) {
      break;
    }
    x = std::move(next);
  }
  return x;
}

}  // namespace avisim::glm

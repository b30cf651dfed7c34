#include "sampling/hamiltonian.hpp"

#include <algorithm>

#include "linear/decompose.hpp"

namespace avisim {
namespace {

// The acceptance rates that tuning aims at, each judged by its own share of the error in energy.
constexpr double kDriftAcceptance = 0.9;
constexpr double kKickAcceptance = 0.85;
constexpr double kLongestTrajectory = 3;
constexpr double kMostKicks = 16;
constexpr double kMostDriftSteps = 512;
constexpr double kDivergentEnergy = 1000;
// When the scale is estimated again, the present one counts as this many draws.
constexpr double kPriorDraws = 20;

RowMatrix scatter_of(const std::vector<Vector>& samples) {
  RowMatrix rows(to_index(samples.size()), samples.front().size());
  for (Index i = 0; i < rows.rows(); ++i) {
    rows.row(i) = samples[to_size(i)];
  }
  rows.rowwise() -= rows.colwise().mean().eval();
  RowMatrix scatter = Products().of(rows.transpose(), rows);
  scatter.diagonal().array() += kPriorDraws;
  return scatter;
}

double acceptance_of(double error) {
  return error < kDivergentEnergy ? std::min(std::exp(-error), 1.0) : 0;
}

}  // namespace

HamiltonianChain::HamiltonianChain(Cost cheap, Cost costly, const Vector& origin, RowMatrix scale,
                                   int n_warm_up, RandomStream& random)
    : cheap_(std::move(cheap)), costly_(std::move(costly)), n_warm_up_(n_warm_up), random_(random) {
  at_.x = origin;
  set_scale(std::move(scale));
  // Chains start apart, so that R-hat can detect poor mixing. A start at which the density is
  // negligible is pulled toward the origin.
  const double highest =
      term_at(cheap_, origin).cost + at_.costly.cost + 2 * static_cast<double>(scale_.cols()) + 10;
  at_.q = 2 * normals();
  for (int attempt = 0; attempt < 60; ++attempt) {
    at_.q /= 2;
    at_.x = origin + scale_ * at_.q;
    at_.costly = term_at(costly_, at_.x);
    if (term_at(cheap_, at_.x).cost + at_.costly.cost < highest) {
      break;
    }
  }
}

void HamiltonianChain::set_scale(RowMatrix scale) {
  scale_ = std::move(scale);
  scale_transposed_ = scale_.transpose();
  at_.costly = term_at(costly_, at_.x);
}

HamiltonianChain::Term HamiltonianChain::term_at(const Cost& cost, const Vector& x) const {
  Vector gradient;
  const double value = cost(x, gradient);
  return {value, products_.of(gradient.transpose(), scale_).transpose()};
}

Vector HamiltonianChain::normals() {
  Vector values(scale_.cols());
  std::ranges::generate(values, [&] { return random_.normal(); });
  return values;
}

double HamiltonianChain::drift(Point& point, Vector& momentum, double time, int n_steps) const {
  const double before = point.cheap.cost + momentum.squaredNorm() / 2;
  const double step = time / n_steps;
  for (int i = 0; i < n_steps; ++i) {
    momentum -= step / 2 * point.cheap.gradient;
    point.q += step * momentum;
    point.x += step * products_.of(momentum.transpose(), scale_transposed_).transpose();
    point.cheap = term_at(cheap_, point.x);
    momentum -= step / 2 * point.cheap.gradient;
  }
  return point.cheap.cost + momentum.squaredNorm() / 2 - before;
}

void HamiltonianChain::move() {
  at_.cheap = term_at(cheap_, at_.x);
  Vector momentum = normals();
  const auto energy_at = [&](const Point& point) {
    return point.cheap.cost + point.costly.cost + momentum.squaredNorm() / 2;
  };
  const double energy = energy_at(at_);
  // For a standard normal, a trajectory of length π/2 gives an independent draw. The length is
  // random, so that no trajectory returns to its start every time.
  const double time = std::min({random_.uniform(1.2, kLongestTrajectory), kMostKicks * kick_step_,
                                kMostDriftSteps * drift_step_});
  const double n_kicks = std::ceil(time / kick_step_);
  const double step = time / n_kicks;
  Point point = at_;
  double error = 0;
  double drift_error = 0;
  for (int kick = 0; kick < static_cast<int>(n_kicks) && error < kDivergentEnergy; ++kick) {
    momentum -= step / 2 * point.costly.gradient;
    drift_error += drift(point, momentum, step, static_cast<int>(std::ceil(step / drift_step_)));
    point.costly = term_at(costly_, point.x);
    momentum -= step / 2 * point.costly.gradient;
    error = energy_at(point) - energy;
  }
  if (random_.uniform() < acceptance_of(error)) {
    at_ = std::move(point);
  }
  if (++n_moves_ <= n_warm_up_) {
    tune(drift_error, error - drift_error);
  } else if (!(error < kDivergentEnergy)) {
    ++n_divergent_;
  }
}

void HamiltonianChain::tune(double drift_error, double kick_error) {
  const double rate = std::pow(1 + n_tuned_++, -0.5);
  drift_step_ *= std::exp(rate * (acceptance_of(std::abs(drift_error) / 2) - kDriftAcceptance));
  kick_step_ *= std::exp(rate * (acceptance_of(std::abs(kick_error) / 2) - kKickAcceptance));
  kick_step_ = std::clamp(kick_step_, 1e-6, kLongestTrajectory);
  drift_step_ = std::clamp(drift_step_, kick_step_ / 200, kick_step_);
  if (n_moves_ <= n_warm_up_ / 10) {
    return;
  }
  positions_.push_back(at_.q);
  gradients_.emplace_back(at_.cheap.gradient + at_.costly.gradient);
  if (n_moves_ != n_warm_up_ * 4 / 10 && n_moves_ != n_warm_up_ * 8 / 10) {
    return;
  }
  // The new covariance C solves C G C = P, for the scatter matrices G of the gradients and P of the
  // positions. For a normal density that is exact within the span of the draws, however few, since
  // sampling noise cancels between the two.
  const RowMatrix gradients = scatter_of(gradients_);
  const RowMatrix root = cholesky(gradients);
  const RowMatrix seen = products_.of(root.transpose(), products_.of(scatter_of(positions_), root));
  set_scale(products_.of(scale_, products_.of(inverse_root(gradients), matrix_power(seen, 0.25))));
  positions_.clear();
  gradients_.clear();
  n_tuned_ = 2;
}

}  // namespace avisim

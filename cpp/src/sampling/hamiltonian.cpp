#include "sampling/hamiltonian.hpp"

#include <algorithm>

#include "linear/decompose.hpp"

namespace avisim {
namespace {

// Each as if its error were the only one.
constexpr double kGlideAcceptance = 0.9;
constexpr double kKickAcceptance = 0.85;
constexpr double kMostKicks = 16;
constexpr double kMostGlideSteps = 512;
constexpr double kDivergentEnergy = 1000;
// The weight of the present scale against a window's draws.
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

HamiltonianChain::HamiltonianChain(Cost cheap, Cost dear, const Vector& origin, RowMatrix scale,
                                   int n_warm_up, RandomStream& random)
    : cheap_(std::move(cheap)), dear_(std::move(dear)), n_warm_up_(n_warm_up), random_(random) {
  at_.x = origin;
  set_scale(std::move(scale));
  // Chains start apart, so that R-hat means something, but not up a wall.
  const double highest =
      term_at(cheap_, origin).cost + at_.dear.cost + 2 * static_cast<double>(scale_.cols()) + 10;
  at_.q = 2 * normals();
  for (int attempt = 0; attempt < 60; ++attempt) {
    at_.q /= 2;
    at_.x = origin + scale_ * at_.q;
    at_.dear = term_at(dear_, at_.x);
    if (term_at(cheap_, at_.x).cost + at_.dear.cost < highest) {
      break;
    }
  }
}

void HamiltonianChain::set_scale(RowMatrix scale) {
  scale_ = std::move(scale);
  scale_transposed_ = scale_.transpose();
  at_.dear = term_at(dear_, at_.x);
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

double HamiltonianChain::glide(Point& point, Vector& momentum, double time, int n_steps) const {
  const double before = point.cheap.cost + momentum.squaredNorm() / 2;
  const double step = time / n_steps;
  for (int i = 0; i < n_steps; ++i) {
    momentum -= step / 2 * point.cheap.slope;
    point.q += step * momentum;
    point.x += step * products_.of(momentum.transpose(), scale_transposed_).transpose();
    point.cheap = term_at(cheap_, point.x);
    momentum -= step / 2 * point.cheap.slope;
  }
  return point.cheap.cost + momentum.squaredNorm() / 2 - before;
}

void HamiltonianChain::move() {
  at_.cheap = term_at(cheap_, at_.x);
  Vector momentum = normals();
  const auto energy_at = [&](const Point& point) {
    return point.cheap.cost + point.dear.cost + momentum.squaredNorm() / 2;
  };
  const double energy = energy_at(at_);
  // A standard normal forgets its place in a time of π/2. The time varies, so nothing resonates.
  const double time =
      std::min({random_.uniform(1.2, 3), kMostKicks * kick_step_, kMostGlideSteps * glide_step_});
  const double n_kicks = std::ceil(time / kick_step_);
  const double step = time / n_kicks;
  Point point = at_;
  double error = 0;
  double glide_error = 0;
  for (int kick = 0; kick < static_cast<int>(n_kicks) && error < kDivergentEnergy; ++kick) {
    momentum -= step / 2 * point.dear.slope;
    glide_error += glide(point, momentum, step, static_cast<int>(std::ceil(step / glide_step_)));
    point.dear = term_at(dear_, point.x);
    momentum -= step / 2 * point.dear.slope;
    error = energy_at(point) - energy;
  }
  if (random_.uniform() < acceptance_of(error)) {
    at_ = std::move(point);
  }
  if (++n_moves_ <= n_warm_up_) {
    tune(glide_error, error - glide_error);
  } else if (!(error < kDivergentEnergy)) {
    ++n_divergent_;
  }
}

void HamiltonianChain::tune(double glide_error, double kick_error) {
  const double rate = std::pow(1 + n_tuned_++, -0.5);
  glide_step_ *= std::exp(rate * (acceptance_of(std::abs(glide_error) / 2) - kGlideAcceptance));
  kick_step_ *= std::exp(rate * (acceptance_of(std::abs(kick_error) / 2) - kKickAcceptance));
  kick_step_ = std::clamp(kick_step_, 1e-6, 1.5);
  glide_step_ = std::clamp(glide_step_, kick_step_ / 100, kick_step_);
  if (n_moves_ <= n_warm_up_ / 10) {
    return;
  }
  places_.push_back(at_.q);
  slopes_.emplace_back(at_.cheap.slope + at_.dear.slope);
  if (n_moves_ != n_warm_up_ * 4 / 10 && n_moves_ != n_warm_up_ * 8 / 10) {
    return;
  }
  // The new covariance C has C slopes C = places. For a normal density that is exact within the
  // span of the draws, however few, since sampling noise cancels between the two scatters.
  const RowMatrix slopes = scatter_of(slopes_);
  const RowMatrix root = cholesky(slopes);
  const RowMatrix seen = products_.of(root.transpose(), products_.of(scatter_of(places_), root));
  set_scale(products_.of(scale_, products_.of(inverse_root(slopes), matrix_power(seen, 0.25))));
  places_.clear();
  slopes_.clear();
  n_tuned_ = 2;
}

}  // namespace avisim

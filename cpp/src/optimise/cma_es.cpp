#include "optimise/cma_es.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

namespace avisim {

CmaEs::CmaEs(Vector mean, double width, Index population)
    : mean_(std::move(mean)),
      weights_(population),
      width_path_(Vector::Zero(mean_.size())),
      shape_path_(width_path_),
      width_(width),
      shape_(RowMatrix::Identity(mean_.size(), mean_.size())),
      axes_{Vector::Ones(mean_.size()), shape_} {
  for (Index i = 0; i < population; ++i) {
    weights_[i] = std::log(static_cast<double>(population + 1) / static_cast<double>(2 * i + 2));
  }
  auto better = weights_.head(population / 2);
  auto worse = weights_.tail(population - population / 2);
  const auto n = static_cast<double>(mean_.size());
  const double mu = n_effective_ = better.sum() * better.sum() / better.squaredNorm();
  const double one = rank_one_rate_ = 2 / ((n + 1.3) * (n + 1.3) + mu);
  rank_mu_rate_ = std::min(1 - one - 1e-8, 2 * (mu - 2 + 1 / mu) / ((n + 2) * (n + 2) + mu));
  const double mu_worse = worse.sum() * worse.sum() / worse.squaredNorm();
  better /= better.sum();
  worse *= std::min({1 + one / rank_mu_rate_, 1 + 2 * mu_worse / (mu + 2),
                     (1 - one - rank_mu_rate_) / (n * rank_mu_rate_)}) /
           -worse.sum();
}

RowMatrix CmaEs::ask(RandomStream& random) const {
  RowMatrix draws(weights_.size(), mean_.size());
  std::generate_n(draws.data(), draws.size(), [&] { return random.normal(); });
  const RowMatrix scaled = (width_ * axes_.values.cwiseSqrt()).asDiagonal() * axes_.vectors;
  return draws.lazyProduct(scaled).rowwise() + mean_.transpose();
}

void CmaEs::tell(const RowMatrix& candidates, std::span<const double> losses) {
  std::vector<Index> order(losses.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return losses[to_size(k)]; });
  const auto n = static_cast<double>(mean_.size());
  const double mu = n_effective_;
  const RowMatrix whitening = axes_.values.cwiseSqrt().cwiseInverse().asDiagonal() * axes_.vectors;

  Vector move = Vector::Zero(mean_.size());
  RowMatrix spread = RowMatrix::Zero(mean_.size(), mean_.size());
  for (Index rank = 0; rank < weights_.size(); ++rank) {
    const Vector step = (candidates.row(order[to_size(rank)]).transpose() - mean_) / width_;
    double weight = weights_[rank];
    if (weight > 0) {
      move += weight * step;
    } else {
      weight *= n / (whitening.lazyProduct(step).squaredNorm() + 1e-8);
    }
    spread += (weight * step).lazyProduct(step.transpose());
  }
  mean_ += width_ * move;

  const double width_rate = (mu + 2) / (n + mu + 5);
  const double damping = 1 + 2 * std::max(0.0, std::sqrt((mu - 1) / (n + 1)) - 1) + width_rate;
  const Vector white = whitening.lazyProduct(move);
  width_path_ = (1 - width_rate) * width_path_ + std::sqrt(width_rate * (2 - width_rate) * mu) *
                                                     axes_.vectors.transpose().lazyProduct(white);
  const double length = width_path_.norm() / (std::sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)));
  width_ *= std::exp(std::min(width_rate / damping * (length - 1), 10.0));

  // While the width is still growing fast, the shape must not grow with it.
  const double unfilled = std::pow(1 - width_rate, 2 * (++generation_ + 1));
  const bool stalls = length / std::sqrt(1 - unfilled) >= 1.4 + 2 / (n + 1);
  const double path_rate = (4 + mu / n) / (n + 4 + 2 * mu / n);
  const double renewed = path_rate * (2 - path_rate);
  shape_path_ = (1 - path_rate) * shape_path_ + (stalls ? 0 : std::sqrt(renewed * mu)) * move;
  shape_ *= 1 + rank_one_rate_ * ((stalls ? renewed : 0) - 1) - rank_mu_rate_ * weights_.sum();
  shape_ += rank_one_rate_ * shape_path_.lazyProduct(shape_path_.transpose());
  shape_ += rank_mu_rate_ * spread;
  axes_ = spectrum_of(shape_);
  axes_.values = axes_.values.cwiseMax(1e-16 * axes_.values.maxCoeff()).cwiseMax(1e-300);
}

bool CmaEs::has_converged() const {
  const double longest = width_ * std::sqrt(axes_.values.maxCoeff());
  return !(longest > 1e-5 && longest < 1e4) ||
         axes_.values.minCoeff() < 1e-14 * axes_.values.maxCoeff();
}

}  // namespace avisim

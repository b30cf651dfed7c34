#include "glm/gauge.hpp"

#include "linear/decompose.hpp"

namespace avisim::glm {

RowMatrix gauge_plane(const Layout& layout, const Vector& x, const RowMatrix& precision) {
  const Index rank = layout.rank;
  const Index n_bands = layout.n_bands;
  const Index first = layout.first_weight();
  RowMatrix held = RowMatrix::Zero(n_bands, n_bands);
  for (Index i = 0; i < rank; ++i) {
    const Index at = first + i * n_bands;
    const Vector factor = layout.spectral(x).row(i);
    // Less what the intercept can make up for.
    const Vector shared = precision.row(0).segment(at, n_bands);
    const Vector normal = (precision.block(at, at, n_bands, n_bands) * factor -
                           shared * shared.dot(factor) / precision(0, 0))
                              .normalized();
    held += normal * normal.transpose();
  }
  const RowMatrix free = spectrum_of(held).vectors.topRows(n_bands - rank).transpose();
  RowMatrix plane = RowMatrix::Zero(x.size(), x.size() - rank * rank);
  plane.topLeftCorner(first, first).setIdentity();
  plane.bottomRightCorner(rank * layout.n_basis, rank * layout.n_basis).setIdentity();
  for (Index i = 0; i < rank; ++i) {
    plane.block(first + i * n_bands, first + i * free.cols(), n_bands, free.cols()) = free;
  }
  return plane;
}

GaugedPrior::GaugedPrior(const Layout& layout, const GlmPenalty& penalty)
    : layout_(layout),
      ridge_(layout.ridge(penalty)),
      lasso_(layout.lasso(penalty)),
      spectral_(RowMatrix::Identity(layout.rank, layout.rank)),
      temporal_(spectral_) {}

Vector GaugedPrior::mixed(Vector x, const RowMatrix& spectral, const RowMatrix& temporal) const {
  layout_.spectral(x) = spectral.lazyProduct(layout_.spectral(x)).eval();
  layout_.temporal(x) = temporal.lazyProduct(layout_.temporal(x)).eval();
  return x;
}

double GaugedPrior::cost_of(const Vector& x) const {
  return ridge_.dot(x.cwiseAbs2()) / 2 + lasso_.dot(x.cwiseAbs());
}

double GaugedPrior::add_cost(const Vector& x, Vector& gradient) const {
  const Vector seen = mixed(x, spectral_, temporal_);
  gradient += mixed(ridge_.cwiseProduct(seen) + lasso_.cwiseProduct(seen.cwiseSign()),
                    spectral_.transpose(), temporal_.transpose());
  return cost_of(seen);
}

void GaugedPrior::move(const Vector& x, RandomStream& random) {
  const Index rank = layout_.rank;
  double cost = cost_of(mixed(x, spectral_, temporal_));
  for (Index attempt = 0; attempt < 10 * rank * rank; ++attempt) {
    const Index i = to_index(random.below(to_size(rank)));
    const Index j = to_index(random.below(to_size(rank)));
    const double size = random.normal() * std::pow(10, random.uniform(-1.5, 0));
    RowMatrix spectral = spectral_;
    RowMatrix temporal = temporal_;
    double log_jacobian = 0;
    if (i == j) {
      spectral.row(i) *= std::exp(size);
      temporal.row(i) /= std::exp(size);
      log_jacobian = size * static_cast<double>(layout_.n_bands - layout_.n_basis);
    } else if (random.uniform() < 0.5) {
      spectral.row(i) += size * spectral_.row(j);
      temporal.row(j) -= size * temporal_.row(i);
    } else {
      for (RowMatrix* turned : {&spectral, &temporal}) {
        const RowMatrix before = *turned;
        turned->row(i) = std::cos(size) * before.row(i) + std::sin(size) * before.row(j);
        turned->row(j) = std::cos(size) * before.row(j) - std::sin(size) * before.row(i);
      }
    }
    const double proposed = cost_of(mixed(x, spectral, temporal));
    if (std::log(random.uniform()) < cost - proposed + log_jacobian) {
      cost = proposed;
      spectral_ = spectral;
      temporal_ = temporal;
    }
  }
}

}  // namespace avisim::glm

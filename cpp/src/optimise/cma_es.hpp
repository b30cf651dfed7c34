#pragma once

#include <span>

#include "core/random.hpp"
#include "linear/decompose.hpp"

namespace avisim {

/// The covariance matrix adaptation evolution strategy, with the negative weights and the default
/// rates of Hansen (2016, arXiv:1604.00772). It minimises.
class CmaEs {
 public:
  /// A population has at least 4 candidates.
  CmaEs(Vector mean, double width, Index population);

  /// A candidate in each row.
  [[nodiscard]] RowMatrix ask(RandomStream& random) const;
  void tell(const RowMatrix& candidates, std::span<const double> losses);

  [[nodiscard]] const Vector& mean() const { return mean_; }
  [[nodiscard]] RowMatrix covariance() const { return width_ * width_ * shape_; }
  /// A search that goes on after this loses its precision, and then its numbers.
  [[nodiscard]] bool has_converged() const;

 private:
  Vector mean_, weights_, width_path_, shape_path_;
  double width_, n_effective_, rank_one_rate_, rank_mu_rate_;
  RowMatrix shape_;
  Spectrum axes_;
  int generation_ = 0;
};

}  // namespace avisim

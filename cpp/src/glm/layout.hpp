#pragma once

#include "glm/design.hpp"

namespace avisim::glm {

/// A normal prior with an SD of 1000 on all but the intercept, so that every optimum is finite.
inline constexpr double kLeastPrecision = 1e-6;

/// The parameters as one vector: the intercept, the history, and then either the basis × band
/// weights, or a low rank's spectral (rank × band) and temporal (rank × basis) factors.
struct Layout {
  /// A rank that would restrict nothing becomes 0, the full one.
  Layout(const Design& design, std::size_t wanted_rank)
      : n_history(design.n_history()),
        n_bands(design.n_bands()),
        n_basis(design.basis.rows()),
        rank(to_index(wanted_rank) < std::min(n_bands, n_basis) ? to_index(wanted_rank) : 0) {}

  Index first_weight() const { return 1 + n_history; }
  Index n_weights() const { return rank > 0 ? rank * (n_bands + n_basis) : n_bands * n_basis; }
  Index size() const { return first_weight() + n_weights(); }

  /// These view `x`, and can write to it unless it is const.
  template <class Values>
  auto full(Values& x) const {
    return block(x.data() + first_weight(), n_basis, n_bands);
  }
  template <class Values>
  auto spectral(Values& x) const {
    return block(x.data() + first_weight(), rank, n_bands);
  }
  template <class Values>
  auto temporal(Values& x) const {
    return block(x.data() + first_weight() + rank * n_bands, rank, n_basis);
  }

  RowMatrix weights(const Vector& x) const {
    return rank > 0 ? RowMatrix(temporal(x).transpose().lazyProduct(spectral(x))) : full(x);
  }

  /// The same model at full rank.
  Vector expanded(const Vector& x) const;
  /// J' columns and J' symmetric J, where J is the derivative of `expanded` at x.
  RowMatrix pulled(const Vector& x, const RowMatrix& columns) const;
  RowMatrix pulled_twice(const Vector& x, const RowMatrix& symmetric) const;
  std::vector<Index> live_components(const Vector& x) const;

  /// The penalty's weights on each parameter's half square, and on its magnitude.
  Vector ridge(const GlmPenalty& penalty) const {
    Vector values = Vector::Constant(size(), kLeastPrecision);
    values[0] = 0;
    values.tail(n_weights()).array() += penalty.strength * (1 - penalty.l1_share);
    return values;
  }
  Vector lasso(const GlmPenalty& penalty) const {
    Vector values = Vector::Zero(size());
    values.tail(n_weights()).setConstant(penalty.strength * penalty.l1_share);
    return values;
  }
  double penalty_at(const Vector& x, const GlmPenalty& penalty) const {
    return ridge(penalty).dot(x.cwiseAbs2()) / 2 + lasso(penalty).dot(x.cwiseAbs());
  }

  Index n_history;
  Index n_bands;
  Index n_basis;
  Index rank;

 private:
  Products products_;

  static Eigen::Map<RowMatrix> block(double* data, Index rows, Index cols) {
    return {data, rows, cols};
  }
  static Eigen::Map<const RowMatrix> block(const double* data, Index rows, Index cols) {
    return {data, rows, cols};
  }
};

}  // namespace avisim::glm

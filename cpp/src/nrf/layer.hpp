#pragma once

// A layer of adapting units, with its derivatives.

#include <cmath>

#include "linear/products.hpp"

namespace avisim::nrf {

template <class Real>
using ArrayOf = Eigen::Array<Real, Eigen::Dynamic, 1>;

template <class Real>
ArrayOf<Real> logistic(const ArrayOf<Real>& x) {
  return (1 + (-x).exp()).inverse();
}

/// Where a layer's parameters start. The weights are inputs by units.
struct LayerLayout {
  Index n_inputs, n_units;
  Index weights, biases;
  /// The logit of the share that a step has in a unit's running mean, and that mean's weight.
  Index paces = biases + n_units;
  Index slow_weights = paces + n_units;
  Index end = slow_weights + n_units;
};

/// Keeps the values of its last pass, which its derivatives need. It starts a pass as if the first
/// row of its inputs had always held.
template <class Real>
class Layer {
 public:
  using Array = ArrayOf<Real>;
  using Rows = RowsOf<Real>;
  using Inputs = Eigen::Ref<const Rows>;

  Layer(const LayerLayout& layout, bool is_linear, bool adapts)
      : at_(layout), is_linear_(is_linear), adapts_(adapts) {}

  auto weights(const Array& p) const {
    return Eigen::Map<const Rows>(p.data() + at_.weights, at_.n_inputs, at_.n_units);
  }
  const Rows& units() const { return units_; }
  const Rows& slopes() const { return slope_; }

  const Rows& forward(const Array& p, const Inputs& inputs) {
    const Index n = inputs.rows();
    active_.resize(n, at_.n_units);
    for (Index t = 0; t < n; ++t) {
      row(active_, t) = of_units(p, at_.biases);
    }
    products_.add(inputs, weights(p), active_);
    activate();
    units_ = active_;
    if (adapts_) {
      const Array paces = logistic<Real>(of_units(p, at_.paces));
      slow_.resize(n, at_.n_units);
      row(slow_, 0) = row(active_, 0);
      for (Index t = 0; t < n; ++t) {
        if (t > 0) {
          row(slow_, t) = row(slow_, t - 1) + paces * (row(active_, t - 1) - row(slow_, t - 1));
        }
        row(units_, t) += row(slow_, t) * of_units(p, at_.slow_weights);
      }
    }
    return units_;
  }

  /// Adds the derivative by the parameters to `gradient`. `by` comes as the derivative by the
  /// units, and leaves as that by their drives.
  void backward(const Array& p, const Inputs& inputs, Rows& by, Array& gradient) const {
    if (adapts_) {
      through_running_means(p, by, gradient);
    }
    for (Index t = 0; t < by.rows(); ++t) {
      row(by, t) *= row(slope_, t);
      of_units(gradient, at_.biases) += row(by, t);
    }
    products_.add(inputs.transpose(), by,
                  Eigen::Map<Rows>(gradient.data() + at_.weights, at_.n_inputs, at_.n_units));
  }

  Rows by_inputs(const Array& p, const Rows& by_drives) const {
    return products_.of(by_drives, Rows(weights(p).transpose()));
  }

 private:
  static constexpr auto kHalf = static_cast<Real>(0.5);

  template <class Values>
  auto of_units(Values& values, Index first) const {
    return Array::Map(values.data() + first, at_.n_units);
  }

  /// Eigen vectorises this, but not a broadcast over all rows.
  template <class Values>
  auto row(Values& rows, Index t) const {
    return of_units(rows, t * at_.n_units);
  }

  /// A soft rectifier, which then saturates at 1.
  void activate() {
    slope_.setOnes(active_.rows(), active_.cols());
    Real* active = active_.data();
    Real* slope = slope_.data();
    for (Index i = 0, n = is_linear_ ? 0 : active_.size(); i < n; ++i) {
      const Real root = std::sqrt(active[i] * active[i] + kHalf);
      const Real rectified = kHalf * (active[i] + root);
      const Real squash = 1 / std::sqrt(1 + rectified * rectified);
      active[i] = rectified * squash;
      slope[i] = active[i] * squash * squash / root;
    }
  }

  void through_running_means(const Array& p, Rows& by, Array& gradient) const {
    const Array pace = logistic<Real>(of_units(p, at_.paces));
    Rows sums = Rows::Zero(4, at_.n_units);
    auto later = row(sums, 0), by_pace = row(sums, 1), by_weight = row(sums, 2), own = row(sums, 3);
    for (Index t = by.rows() - 1; t >= 0; --t) {
      own = row(by, t);
      by_weight += own * row(slow_, t);
      by_pace += later * (row(active_, t) - row(slow_, t));
      row(by, t) += pace * later;
      later = (1 - pace) * later + own * of_units(p, at_.slow_weights);
    }
    row(by, 0) += later;
    of_units(gradient, at_.paces) += by_pace * pace * (1 - pace);
    of_units(gradient, at_.slow_weights) += by_weight;
  }

  LayerLayout at_;
  bool is_linear_, adapts_;
  Products products_;
  Rows active_, slope_, slow_, units_;
};

}  // namespace avisim::nrf

#pragma once

// One network, with its derivatives. Training uses floats, and everything else doubles.

#include <cmath>

#include "nrf/front_end.hpp"

namespace avisim::nrf {

/// Where each kind of parameter starts. The weights, features by units, come first.
struct Layout {
  Layout(const NrfShape& shape, Index features)
      : n_features(features), n_units(std::max(to_index(shape.n_units), Index{1})) {}

  Index n_features, n_units;
  Index outputs = n_features * n_units;
  /// The parameters before this have the prior.
  Index biases = outputs + n_units;
  /// The logit of the share that a step has in a unit's running mean, and that mean's weight.
  Index paces = biases + n_units;
  Index slow_weights = paces + n_units;
  /// The output's offset, the logit of its pace, and the log of its adaptation's strength.
  Index offset = slow_weights + n_units;
  Index pace = offset + 1;
  Index log_strength = pace + 1;
  Index size = log_strength + 1;
};

/// Keeps the values of its last pass, which its derivatives need. It starts a pass as if the first
/// row of features had always held.
template <class Real>
class Network {
 public:
  using Array = Eigen::Array<Real, Eigen::Dynamic, 1>;
  using Rows = RowsOf<Real>;
  using Features = Eigen::Ref<const Rows>;

  Network(const NrfShape& shape, Index n_features)
      : at_(shape, n_features), linear_(shape.n_units == 0), adapts_(shape.adaptation) {}

  const Layout& layout() const { return at_; }

  auto weights(const Array& parameters) const {
    return Eigen::Map<const Rows>(parameters.data(), at_.n_features, at_.n_units);
  }

  /// Returns the rate in each row, over the mean rate.
  const Array& forward(const Array& p, const Features& features) {
    const Index n = features.rows();
    drive_.setZero(n, at_.n_units);
    products_.add(features, weights(p), drive_);
    for (Index t = 0; t < n; ++t) {
      row(drive_, t) += of_units(p, at_.biases);
    }
    activate();
    slow_.setZero(n, at_.n_units);
    units_.resize(n, at_.n_units);
    sum_.resize(n);
    const UnitRow paces = logistic(of_units(p, at_.paces));
    for (Index t = 0; t < n; ++t) {
      if (adapts_ && t == 0) {
        row(slow_, t) = row(active_, t);
      } else if (adapts_) {
        row(slow_, t) = row(slow_, t - 1) + paces * (row(active_, t - 1) - row(slow_, t - 1));
      }
      row(units_, t) = row(active_, t) + row(slow_, t) * of_units(p, at_.slow_weights);
      sum_[t] = (row(units_, t) * of_units(p, at_.outputs)).sum() + p[at_.offset];
    }
    // The softplus, in a form that cannot overflow.
    raw_ = sum_.max(Real{0}) + ((-sum_.abs()).max(Real{-30}).exp() + 1).log();
    recent_.setZero(n);
    if (adapts_) {
      const Real pace = 1 / (1 + std::exp(-p[at_.pace]));
      recent_[0] = raw_[0];
      for (Index t = 1; t < n; ++t) {
        recent_[t] = recent_[t - 1] + pace * (raw_[t - 1] - recent_[t - 1]);
      }
    }
    gain_ = kGain / (1 + std::exp(p[at_.log_strength]) * recent_);
    rate_ = raw_ * gain_ + kLeastRate;
    return rate_;
  }

  /// What each unit gave the output in the last pass, before its weight.
  const Rows& units() const { return units_; }

  /// Adds the derivative by the parameters to `gradient`, given that by the last pass's rates.
  /// Returns the derivative by the units' drives.
  const Rows& backward(const Array& p, const Features& features, const Array& by_rate,
                       Array& gradient) {
    const Array by_sum = through_output(p, by_rate, gradient);
    gradient[at_.offset] += by_sum.sum();
    by_drive_.resize(by_sum.size(), at_.n_units);
    for (Index t = 0; t < by_sum.size(); ++t) {
      of_units(gradient, at_.outputs) += by_sum[t] * row(units_, t);
      row(by_drive_, t) = by_sum[t] * of_units(p, at_.outputs);
    }
    if (adapts_) {
      through_running_means(p, by_sum, gradient);
    }
    for (Index t = 0; t < by_sum.size(); ++t) {
      row(by_drive_, t) *= row(slope_, t);
      of_units(gradient, at_.biases) += row(by_drive_, t);
    }
    products_.add(features.transpose(), by_drive_,
                  Eigen::Map<Rows>(gradient.data(), at_.n_features, at_.n_units));
    return by_drive_;
  }

 private:
  using UnitRow = Eigen::Array<Real, 1, Eigen::Dynamic>;
  static constexpr auto kGain = static_cast<Real>(1.4);
  static constexpr auto kLeastRate = static_cast<Real>(1e-3);
  static constexpr auto kHalf = static_cast<Real>(0.5);

  template <class Values>
  auto of_units(Values& values, Index first) const {
    return UnitRow::Map(values.data() + first, at_.n_units);
  }

  /// Eigen vectorises this, but not a broadcast over all rows.
  auto row(Rows& rows, Index t) const { return of_units(rows, t * at_.n_units); }

  static UnitRow logistic(const UnitRow& x) { return (1 + (-x).exp()).inverse(); }

  /// A soft rectifier, which then saturates at 1.
  void activate() {
    active_ = drive_;
    slope_.setOnes(drive_.rows(), drive_.cols());
    Real* active = active_.data();
    Real* slope = slope_.data();
    for (Index i = 0, n = linear_ ? 0 : drive_.size(); i < n; ++i) {
      const Real root = std::sqrt(active[i] * active[i] + kHalf);
      const Real rectified = kHalf * (active[i] + root);
      const Real squash = 1 / std::sqrt(1 + rectified * rectified);
      active[i] = rectified * squash;
      slope[i] = active[i] * squash * squash / root;
    }
  }

  Array through_output(const Array& p, const Array& by_rate, Array& gradient) const {
    Array by_raw = by_rate * gain_;
    if (adapts_) {
      const Real pace = 1 / (1 + std::exp(-p[at_.pace]));
      const Array by_recent = by_raw * raw_ * gain_ * (-std::exp(p[at_.log_strength]) / kGain);
      gradient[at_.log_strength] += (by_recent * recent_).sum();
      Real later = 0;
      for (Index t = by_raw.size() - 1; t > 0; --t) {
        later = (1 - pace) * later + by_recent[t];
        by_raw[t - 1] += pace * later;
        gradient[at_.pace] += later * (raw_[t - 1] - recent_[t - 1]) * pace * (1 - pace);
      }
      by_raw[0] += (1 - pace) * later + by_recent[0];
    }
    return by_raw / (1 + (-sum_).min(Real{30}).exp());
  }

  void through_running_means(const Array& p, const Array& by_sum, Array& gradient) {
    const UnitRow pace = logistic(of_units(p, at_.paces));
    const UnitRow slow_outputs = of_units(p, at_.outputs) * of_units(p, at_.slow_weights);
    UnitRow later = UnitRow::Zero(at_.n_units);
    UnitRow by_pace = later;
    UnitRow by_weight = by_sum[0] * row(slow_, 0);
    for (Index t = by_sum.size() - 1; t > 0; --t) {
      later = (1 - pace) * later + by_sum[t] * slow_outputs;
      row(by_drive_, t - 1) += pace * later;
      by_pace += later * (row(active_, t - 1) - row(slow_, t - 1));
      by_weight += by_sum[t] * row(slow_, t);
    }
    row(by_drive_, 0) += (1 - pace) * later + by_sum[0] * slow_outputs;
    of_units(gradient, at_.paces) += by_pace * pace * (1 - pace);
    of_units(gradient, at_.slow_weights) += by_weight * of_units(p, at_.outputs);
  }

  Layout at_;
  bool linear_, adapts_;
  Products products_;
  Rows drive_, active_, slope_, slow_, units_, by_drive_;
  Array sum_, raw_, recent_, gain_, rate_;
};

}  // namespace avisim::nrf

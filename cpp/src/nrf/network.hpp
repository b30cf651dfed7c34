#pragma once

// One network, with its derivatives. Training uses floats, and everything else doubles.

#include <algorithm>

#include "avisim/nrf/nrf.hpp"
#include "nrf/layer.hpp"

namespace avisim::nrf {

/// Where each kind of parameter starts. Only a network that cells share has units in its `first`
/// layer, and several outputs.
struct Layout {
  Layout(const NrfShape& shape, Index n_features, Index n_first = 0, Index n_outputs = 1)
      : is_linear(shape.n_units == 0),
        adapts(shape.adaptation),
        n_units(std::max(to_index(shape.n_units), Index{1})),
        n_cells(n_outputs),
        first{n_features, n_first, 0, n_features * n_first} {}

  bool is_linear, adapts;
  Index n_units, n_cells;
  LayerLayout first;
  Index n_inputs = first.n_units > 0 ? first.n_units : first.n_inputs;
  /// Units by cells.
  Index outputs = first.end + n_inputs * n_units;
  LayerLayout hidden{n_inputs, n_units, first.end, outputs + (n_units * n_cells)};
  /// Each output's offset, the logit of its pace, and the log of its adaptation's strength.
  Index offsets = hidden.end;
  Index paces = offsets + n_cells;
  Index log_strengths = paces + n_cells;
  Index size = log_strengths + n_cells;
};

/// Keeps the values of its last pass. Rates, and derivatives by them, have the cells of one step
/// side by side.
template <class Real>
class Network {
 public:
  using Array = ArrayOf<Real>;
  using Rows = RowsOf<Real>;
  using Features = Eigen::Ref<const Rows>;

  explicit Network(const Layout& layout)
      : at_(layout),
        first_(layout.first, false, layout.adapts),
        hidden_(layout.hidden, layout.is_linear, layout.adapts) {}

  const Layout& layout() const { return at_; }
  const Layer<Real>& hidden() const { return hidden_; }

  /// Returns the rate in each row, over the mean rate.
  const Array& forward(const Array& p, const Features& features) {
    const Index n = features.rows(), n_cells = at_.n_cells;
    if (is_deep()) {
      first_.forward(p, features);
    }
    sum_ = of_cells(p, at_.offsets).replicate(n, 1);
    products_.add(hidden_.forward(p, inputs_from(features)), outputs(p.data()), by_step(sum_));
    // The softplus, in a form that cannot overflow.
    raw_ = sum_.max(Real{0}) + ((-sum_.abs()).max(Real{-30}).exp() + 1).log();
    recent_.setZero(sum_.size());
    strength_ = Array(of_cells(p, at_.log_strengths).exp()).replicate(n, 1);
    if (at_.adapts) {
      pace_ = logistic<Real>(of_cells(p, at_.paces)).replicate(n, 1);
      recent_.head(n_cells) = raw_.head(n_cells);
      for (Index i = 0; i + n_cells < raw_.size(); ++i) {
        recent_[i + n_cells] = recent_[i] + pace_[i] * (raw_[i] - recent_[i]);
      }
    }
    gain_ = kGain / (1 + strength_ * recent_);
    rate_ = raw_ * gain_ + kLeastRate;
    return rate_;
  }

  /// Adds the derivative by the parameters to `gradient`, given that by the last pass's rates.
  void backward(const Array& p, const Features& features, const Array& by_rate, Array& gradient) {
    Array by_sum = through_outputs(p, by_rate, gradient);
    of_cells(gradient, at_.offsets) += summed(by_sum);
    products_.add(hidden_.units().transpose(), by_step(by_sum), outputs(gradient.data()));
    by_drives_ = products_.of(by_step(by_sum), Rows(outputs(p.data()).transpose()));
    hidden_.backward(p, inputs_from(features), by_drives_, gradient);
    if (is_deep()) {
      by_drives_ = hidden_.by_inputs(p, by_drives_);
      first_.backward(p, features, by_drives_, gradient);
    }
  }

  /// After `backward`.
  Rows by_features(const Array& p) const {
    return (is_deep() ? first_ : hidden_).by_inputs(p, by_drives_);
  }

  /// The mean, over the last pass, of how one cell's rate at once follows each unit's drive.
  Array mean_slopes(const Array& p) const {
    const Array by_sum = gain_ * output_slopes();
    return hidden_.slopes().transpose().lazyProduct(by_sum.matrix()).array() *
           p.segment(at_.outputs, at_.n_units) / static_cast<Real>(by_sum.size());
  }

 private:
  static constexpr auto kGain = static_cast<Real>(1.4);
  static constexpr auto kLeastRate = static_cast<Real>(1e-3);

  bool is_deep() const { return at_.first.n_units > 0; }
  Features inputs_from(const Features& features) const {
    return is_deep() ? Features(first_.units()) : features;
  }

  template <class Values>
  auto of_cells(Values& values, Index first) const {
    return Array::Map(values.data() + first, at_.n_cells);
  }
  template <class Value>
  auto outputs(Value* parameters) const {
    return Rows::Map(parameters + at_.outputs, at_.n_units, at_.n_cells);
  }
  template <class Values>
  auto by_step(Values& values) const {
    return Rows::Map(values.data(), values.size() / at_.n_cells, at_.n_cells);
  }
  /// Over the steps.
  Array summed(const Array& values) const { return by_step(values).colwise().sum().transpose(); }

  Array output_slopes() const { return (1 + (-sum_).min(Real{30}).exp()).inverse(); }

  Array through_outputs(const Array& p, const Array& by_rate, Array& gradient) const {
    Array by_raw = by_rate * gain_;
    if (at_.adapts) {
      const Index n_cells = at_.n_cells, n_earlier = by_raw.size() - n_cells;
      Array by_recent = by_raw * raw_ * gain_ * strength_ / -kGain;
      of_cells(gradient, at_.log_strengths) += summed(by_recent * recent_);
      for (Index i = n_earlier - 1; i >= 0; --i) {
        by_recent[i] += (1 - pace_[i]) * by_recent[i + n_cells];
      }
      const auto later = by_recent.tail(n_earlier);
      by_raw.head(n_earlier) += pace_.head(n_earlier) * later;
      by_raw.head(n_cells) += by_recent.head(n_cells);
      const Array pace = logistic<Real>(of_cells(p, at_.paces));
      of_cells(gradient, at_.paces) +=
          summed(later * (raw_ - recent_).head(n_earlier)) * pace * (1 - pace);
    }
    return by_raw * output_slopes();
  }

  Layout at_;
  Layer<Real> first_, hidden_;
  Products products_;
  Rows by_drives_;
  Array sum_, raw_, recent_, strength_, pace_, gain_, rate_;
};

}  // namespace avisim::nrf

#include "avisim/rf/properties.hpp"

#include <algorithm>
#include <functional>
#include <numbers>

#include "core/require.hpp"
#include "linear/decompose.hpp"

namespace avisim {
namespace {

/// The main peak excites, unless its height is under this share of the deepest trough's.
constexpr double kLeastExcitation = 0.5;
/// Modulations are tried so many times as densely as the RF's extent resolves them.
constexpr Index kOversampling = 8;

/// Where a parabola through a peak and its neighbours has its top.
double top_of(const Vector& values, const Vector& places, Index peak) {
  if (peak == 0 || peak + 1 == values.size()) {
    return places[peak];
  }
  const auto slope = [&](Index k) {
    return (values[k + 1] - values[k]) / (places[k + 1] - places[k]);
  };
  const double rise = slope(peak - 1), fall = slope(peak);
  const double share = rise > fall ? rise / (rise - fall) : 0.5;
  return (places[peak - 1] + places[peak] + share * (places[peak + 1] - places[peak - 1])) / 2;
}

/// A peak that is still above half its height at an edge ends there.
double width_of(const Vector& values, const Vector& places, Index peak) {
  const auto end = [&](Index step) {
    for (Index k = peak; k + step >= 0 && k + step < values.size(); k += step) {
      if (values[k + step] < values[peak] / 2) {
        const double share = (values[k] - values[peak] / 2) / (values[k] - values[k + step]);
        return places[k] + share * (places[k + step] - places[k]);
      }
    }
    return places[step < 0 ? 0 : values.size() - 1];
  };
  return end(1) - end(-1);
}

/// The cosines and then the sines of each frequency at each place, as rows.
RowMatrix waves_of(const Vector& frequencies, const Vector& places) {
  const Eigen::ArrayXXd angles = 2 * std::numbers::pi * frequencies.lazyProduct(places.transpose());
  RowMatrix waves(2 * frequencies.size(), places.size());
  waves << angles.cos().matrix(), angles.sin().matrix();
  return waves;
}

/// From 0 up to what a spacing of `step` can show.
Vector frequencies_of(const Vector& places, double step) {
  if (places.size() < 2) {
    return Vector::Zero(1);
  }
  const Index n = std::min(kOversampling * places.size(), Index{2000});
  return Vector::LinSpaced(n, 0, 0.5 / step);
}

/// The bands need not be evenly spaced, so this is no fast Fourier transform.
void find_best_ripple(const RowMatrix& rf, const Vector& khz, const Vector& lags_s, Index band,
                      RfProperties& found) {
  const Index below = std::max(band - 1, Index{0}), above = std::min(band + 1, khz.size() - 1);
  const double step_khz =
      (khz[above] - khz[below]) / std::max(static_cast<double>(above - below), 1.0);
  const Vector per_khz = frequencies_of(khz, step_khz);
  const Vector hz = frequencies_of(lags_s, lags_s[std::min(lags_s.size() - 1, Index{1})]);
  const Products products;
  const RowMatrix parts = products.of(products.of(waves_of(per_khz, khz), rf),
                                      RowMatrix(waves_of(hz, lags_s).transpose()));
  const Index m = per_khz.size(), n = hz.size();
  const auto part = [&](Index row, Index col) {
    return parts.block(row * m, col * n, m, n).array();
  };
  const auto cc = part(0, 0), cs = part(0, 1), sc = part(1, 0), ss = part(1, 1);
  const RowMatrix power =
      ((cc - ss).square() + (cs + sc).square()).max((cc + ss).square() + (cs - sc).square());
  Index spectral = 0, temporal = 0;
  power.maxCoeff(&spectral, &temporal);
  if (n > 1) {
    found.temporal_modulation_hz = top_of(power.row(spectral), hz, temporal);
  }
  if (m > 1) {
    found.spectral_modulation_per_khz = top_of(power.col(temporal), per_khz, spectral);
  }
}

}  // namespace

RfProperties rf_properties(const Matrix& weights, std::span<const double> band_hz,
                           double frame_ms) {
  require_positive("frame_ms", frame_ms);
  require(weights.rows == band_hz.size() && !weights.values.empty() &&
              weights.values.size() == weights.rows * weights.cols,
          "the RF has ", weights.rows, " bands for ", band_hz.size(),
          " frequencies; give weights as bands by lags, and a frequency for each band");
  require_all_finite("the RF", weights.values);
  require_all_finite("the bands' frequencies", band_hz);
  require(std::ranges::adjacent_find(band_hz, std::greater_equal()) == band_hz.end(),
          "the bands' frequencies do not rise; give the lowest band first");
  const double largest = view(weights).cwiseAbs().maxCoeff();
  if (largest == 0) {
    return {};
  }
  RowMatrix rf = view(weights) / largest;
  RfProperties found{.balance = rf.sum() / rf.cwiseAbs().sum()};
  rf *= rf.maxCoeff() < kLeastExcitation ? -1 : 1;
  Index band = 0, lag = 0;
  rf.maxCoeff(&band, &lag);
  const Vector hz = Vector::Map(band_hz.data(), rf.rows());
  const Vector lags_ms =
      Vector::LinSpaced(rf.cols(), 0, frame_ms * static_cast<double>(rf.cols() - 1));
  found.latency_ms = top_of(rf.row(band), lags_ms, lag);
  found.duration_ms = width_of(rf.row(band), lags_ms, lag);
  if (rf.rows() > 1) {
    found.best_frequency_hz = top_of(rf.col(lag), hz, band);
    found.bandwidth_hz = width_of(rf.col(lag), hz, band);
    const RowMatrix gram = Products().of(rf, RowMatrix(rf.transpose()));
    found.separability = std::min(spectrum_of(gram).values.maxCoeff() / gram.trace(), 1.0);
  }
  find_best_ripple(rf, hz / 1000, lags_ms / 1000, band, found);
  return found;
}

}  // namespace avisim

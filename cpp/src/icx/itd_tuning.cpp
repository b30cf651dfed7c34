#include "icx/itd_tuning.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {

ItdShape itd_shape(std::span<const double> itd_us, std::span<const double> response,
                   double least_dip) {
  require(itd_us.size() == response.size() && itd_us.size() >= 3, "there are ", response.size(),
          " responses at ", itd_us.size(), " ITDs; give one for each of 3 or more");
  const auto [low, high] = std::ranges::minmax(response);
  if (high - low <= 1e-12 * std::max(std::abs(low), std::abs(high))) {
    return {};
  }
  // Of peaks that are equal but for rounding, the main one is that nearest to 0.
  const auto n = static_cast<std::ptrdiff_t>(response.size());
  const double* y = response.data();
  const double* x = itd_us.data();
  std::ptrdiff_t top = std::ranges::max_element(response) - response.begin();
  for (std::ptrdiff_t i = 0; i < n; ++i) {
    top = y[i] >= high - 1e-12 * (high - low) && std::abs(x[i]) < std::abs(x[top]) ? i : top;
  }
  ItdShape shape{.best_itd_us = x[top], .peaks_at_edge = top == 0 || top == n - 1};
  const double half = std::midpoint(low, high);
  std::vector<double> crossings;
  for (const std::ptrdiff_t step : {-1, 1}) {
    bool crossed = false;
    double trough = high;
    double crest = low;
    for (std::ptrdiff_t i = top + step; i >= 0 && i < n; i += step) {
      const std::ptrdiff_t last = i - step;
      if (!crossed && y[i] <= half) {
        crossed = true;
        crossings.push_back(std::lerp(x[last], x[i], (y[last] - half) / (y[last] - y[i])));
      }
      if (y[i] < y[last] && crest == y[last] && crest - trough > least_dip) {
        shape.side_peak = std::max(shape.side_peak.value_or(0), (crest - low) / (high - low));
      }
      crest = y[i] > y[last] ? y[i] : crest;
      trough = std::min(trough, y[i]);
    }
  }
  if (crossings.size() == 2) {
    shape.half_width_us = crossings[1] - crossings[0];
  }
  return shape;
}

double roughness(std::span<const double> response) {
  constexpr std::size_t kOrder = 6;
  if (response.size() <= kOrder) {
    return 0;
  }
  std::vector<double> values(response.begin(), response.end());
  for (std::size_t order = 0; order < kOrder; ++order) {
    std::adjacent_difference(values.begin(), values.end(), values.begin());
    values.erase(values.begin());
  }
  std::ranges::transform(values, values.begin(), [](double value) { return std::abs(value); });
  // The median magnitude of a standard normal, and the gain of six differences on white noise.
  return median(values) / (0.6745 * std::sqrt(924.0));
}

}  // namespace avisim

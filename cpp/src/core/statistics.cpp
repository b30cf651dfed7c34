#include "core/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace avisim {

double mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double variance(std::span<const double> values) {
  const double centre = mean(values);
  double sum = 0;
  for (const double value : values) {
    sum += (value - centre) * (value - centre);
  }
  return sum / static_cast<double>(values.size());
}

double median(std::vector<double> values) {
  const auto upper = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), upper, values.end());
  return values.size() % 2 == 1 ? *upper : (*std::max_element(values.begin(), upper) + *upper) / 2;
}

double correlation(std::span<const double> first, std::span<const double> second) {
  const double first_mean = mean(first);
  const double second_mean = mean(second);
  const double first_sd = std::sqrt(variance(first));
  const double second_sd = std::sqrt(variance(second));
  if (!(first_sd > 1e-12 * std::abs(first_mean) && second_sd > 1e-12 * std::abs(second_mean))) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  double sum = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    sum += (first[i] - first_mean) * (second[i] - second_mean);
  }
  return std::clamp(sum / (static_cast<double>(first.size()) * first_sd * second_sd), -1.0, 1.0);
}

bool within_a_standard_error(std::span<const double> best, std::span<const double> other) {
  std::vector<double> leads(best.size());
  std::ranges::transform(best, other, leads.begin(), std::minus<>());
  const double freedom = std::max(static_cast<double>(leads.size()) - 1, 1.0);
  return mean(leads) <= std::sqrt(variance(leads) / freedom);
}

}  // namespace avisim

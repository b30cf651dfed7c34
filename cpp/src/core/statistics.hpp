#pragma once

#include <span>
#include <vector>

namespace avisim {

// These sum in index order, so that a result does not depend on where its input lies in memory.
double mean(std::span<const double> values);
/// Divides by n.
double variance(std::span<const double> values);
double median(std::vector<double> values);
/// Pearson's r, or NaN if either side is constant but for rounding.
double correlation(std::span<const double> first, std::span<const double> second);
/// Whether the best's lead over another, fold by fold, is no more than its standard error.
bool within_a_standard_error(std::span<const double> best, std::span<const double> other);

/// Adds `factor` times the first values of `added` to `sum`.
inline void add_scaled(std::span<double> sum, double factor, std::span<const double> added) {
  for (std::size_t i = 0; i < sum.size(); ++i) {
    sum[i] += factor * added[i];
  }
}

}  // namespace avisim

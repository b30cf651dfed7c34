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

}  // namespace avisim

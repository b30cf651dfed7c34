#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// Vadd: `v_min_mv` plus what each tone (a row) adds to it alone.
std::vector<double> added_responses(const Matrix& tones_mv, double v_min_mv);

/// The first and last place of the peak that `start` lies on. It ends on each side at the lowest
/// point before the curve, having fallen below half its height, rises above that again.
std::pair<std::size_t, std::size_t> peak_around(std::span<const double> curve, std::size_t start);

}  // namespace avisim

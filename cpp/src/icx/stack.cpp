#include "icx/stack.hpp"

#include <algorithm>
#include <numeric>

#include "core/require.hpp"

namespace avisim {

std::vector<double> added_responses(const Matrix& tones_mv, double v_min_mv) {
  require_finite("v_min_mv", v_min_mv);
  std::vector<double> sum(tones_mv.cols, v_min_mv);
  for (std::size_t tone = 0; tone < tones_mv.rows; ++tone) {
    for (std::size_t i = 0; i < sum.size(); ++i) {
      sum[i] += tones_mv(tone, i) - v_min_mv;
    }
  }
  return sum;
}

std::pair<std::size_t, std::size_t> peak_around(std::span<const double> curve, std::size_t start) {
  require(start < curve.size(), "the peak lies outside the curve");
  const double half = std::midpoint(std::ranges::min(curve), curve[start]);
  const auto trough = [&](const auto& from, const auto& end) {
    const auto fallen = std::find_if(from, end, [&](double value) { return value < half; });
    const auto risen = std::find_if(fallen, end, [&](double value) { return value > half; });
    return static_cast<std::size_t>(std::min_element(from, risen) - from);
  };
  const auto offset = static_cast<std::ptrdiff_t>(start);
  return {start - trough(curve.rend() - offset - 1, curve.rend()),
          start + trough(curve.begin() + offset, curve.end())};
}

}  // namespace avisim

#include "mechanisms/table.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace avisim {

Table::Table(Evaluator& evaluator, std::span<const double> fixed, const Shape& shape) {
  // A line through a row's two Gauss points errs by nothing on average. One through its ends
  // would bias every convex curve upward.
  constexpr double kGap = std::numbers::inv_sqrt3;
  constexpr double kFirst = (1 - kGap) / 2;
  constexpr double kQuickestPerMs = 1e6;
  constexpr double kLargest = 1e30;
  const std::size_t n_rows = 2 * shape.reach_rows;
  std::vector<double> v_mv(2 * n_rows);
  for (std::size_t row = 0; row < n_rows; ++row) {
    const double start = static_cast<double>(row) - static_cast<double>(shape.reach_rows);
    v_mv[2 * row] = (start + kFirst) / static_cast<double>(shape.rows_per_mv);
    v_mv[2 * row + 1] = (start + kFirst + kGap) / static_cast<double>(shape.rows_per_mv);
  }
  std::vector<Evaluator::Column> inputs = {{v_mv.data()}};
  std::ranges::for_each(fixed, [&](const double& value) { inputs.push_back({&value, 0}); });
  const std::vector<double> samples = evaluator(v_mv.size(), inputs);

  values_.resize(n_rows * 2 * shape.n_columns);
  for (std::size_t column = 0; column < shape.n_columns; ++column) {
    const bool of_gate = column < shape.n_gate_columns;
    const double most = of_gate && column % 2 == 1 ? kQuickestPerMs : kLargest;
    const auto sample = [&](std::size_t i) {
      return std::clamp(samples[column * v_mv.size() + i], -most, most);
    };
    float* out = values_.data() + column / simd::kQuadColumns * simd::kQuadFloats +
                 column % simd::kQuadColumns;
    for (std::size_t row = 0; row < n_rows; ++row, out += 2 * shape.n_columns) {
      const double first = sample(2 * row), second = sample(2 * row + 1);
      double change = (second - first) / kGap;
      // Across a jump, a line would overshoot.
      if (of_gate && std::abs(change) > std::abs(first + second)) {
        change = 0;
      }
      out[0] = static_cast<float>((first + second - change) / 2);
      out[simd::kQuadColumns] = static_cast<float>(change);
    }
  }
}

}  // namespace avisim

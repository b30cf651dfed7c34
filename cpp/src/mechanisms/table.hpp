#pragma once

#include "mechanisms/program.hpp"

namespace avisim {

/// Functions of the voltage as straight lines, laid out as simd/cable_lanes.hpp says.
class Table {
 public:
  struct Shape {
    std::size_t n_columns;
    /// The first columns belong to gates, and never go below 0.
    std::size_t n_gate_columns;
    std::size_t rows_per_mv, reach_rows;
  };

  /// The evaluator takes the voltage and then the `fixed` values, and gives the columns.
  Table(Evaluator& evaluator, std::span<const double> fixed, const Shape& shape);

  const float* row_of_zero() const { return values_.data() + values_.size() / 2; }

 private:
  AlignedVector<float> values_;
};

}  // namespace avisim

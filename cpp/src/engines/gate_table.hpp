#pragma once

#include <memory>
#include <vector>

#include "avisim/cells/cm_cell.hpp"
#include "simd/kernels.hpp"

namespace avisim {

using AllGates = std::array<Gate, simd::kGates>;

/// The least that the point kernel must compute for these conductances.
simd::Channels channels_for(double g_klt, double g_ks);

/// Every gate's steady state and rate as a function of voltage, laid out as simd/kernels.hpp says.
class GateTable {
 public:
  /// Building takes longer than a trial does, so recent tables are kept. Thread-safe.
  static std::shared_ptr<const GateTable> shared(const CMCell& cell);

  explicit GateTable(const AllGates& kinetics);

  const float* data() const { return rows_.front().values; }
  /// Whether the table is right over this range. Beyond its ends it is if the gates are flat there.
  bool covers(double v_min_mv, double v_max_mv) const;

 private:
  struct alignas(64) Row {
    float values[simd::kRowFloats];
  };

  AllGates kinetics_;
  std::vector<Row> rows_;
};

}  // namespace avisim

#pragma once

#include <optional>

#include "avisim/cells/cm_cell.hpp"

namespace avisim {

/// How the fast engine steps one cell. simd::CellLanes explains the fields.
struct Pace {
  double caution;
  double highest;
  double na_m_per_mv;
};

/// With `dt_ms`, the steps are fixed.
Pace pace_of(const CMCell& cell, std::optional<double> dt_ms);

}  // namespace avisim

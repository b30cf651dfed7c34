#pragma once

#include "avisim/engines/simulate_cell.hpp"

namespace avisim::bindings {

/// A cell, with all of its trials that does not depend on their input.
struct CableRunFields {
  CableCell cell;
  CellTrials trials;
  /// For each connection, the number of the train that it gets.
  std::vector<std::size_t> sources;
};

}  // namespace avisim::bindings

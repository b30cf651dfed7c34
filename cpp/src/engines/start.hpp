#pragma once

#include "engines/layout.hpp"

namespace avisim {

/// Where the trials of one variant start, in double precision.
struct Start {
  /// Each fixed formula, and each state, has a value for every place in turn.
  struct OfGroup {
    std::vector<double> fixed, states;
  };

  /// `groups` is this thread's copy of the layout's.
  Start(const CellLayout& layout, std::vector<Group>& groups, const CellTrials& trials,
        std::size_t variant);

  /// By node. The leak's current is that at 0 mV.
  std::vector<double> v_mv, capacitance_nf, leak_us, leak_na;
  Elimination circuit;
  std::vector<OfGroup> of_groups;
  /// For each connection.
  std::vector<std::vector<double>> arguments;
  /// What a sudden current into the soma has to charge.
  double near_soma_nf = 0;
  /// On the steps that the variant takes in a ms.
  double pace_factor = 1;
  /// It was to start at rest, but none was found.
  bool is_restless = false;
};

}  // namespace avisim

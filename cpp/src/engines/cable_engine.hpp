#pragma once

// The fast engine for any cell, with the choices that only our own experiments make.

#include <span>

#include "avisim/engines/simulate_cell.hpp"

namespace avisim {

struct Stepping {
  /// A factor on the steps that a trial takes in a ms, and on the rows of its tables.
  double refinement = 1;
  /// Takes the steps of NEURON's default method. It needs a cell without channels, and a `dt_ms`
  /// that divides the frames.
  bool first_order = false;
};

/// Gives each connection the train of its source. Several may share one.
std::vector<std::vector<double>> by_connection(const std::vector<std::vector<double>>& trains,
                                               std::span<const std::size_t> sources);

using OnTrialEnd = std::function<void(std::size_t trial, CellResult)>;

/// `on_trial_end` is called from many threads.
void run_cell(const CableCell& cell, const CellTrials& trials, const SimulationOptions& options,
              const Stepping& stepping, const OnTrialEnd& on_trial_end, const RunControl& control);

struct StartState {
  /// "v" and each state by its name in NEURON, for every segment or synapse. It is NaN where the
  /// state does not exist, or does not matter.
  std::map<std::string, std::vector<double>> values;
  /// It was to start at rest, but none was found.
  bool is_restless;
};

StartState start_of(const CableCell& cell, const std::vector<Change>& changes);

}  // namespace avisim

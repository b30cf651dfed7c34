#pragma once

// The fast engine for a CM cell's channels on a branched morphology.

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "avisim/cable/cable.hpp"
#include "avisim/engines/simulate.hpp"

namespace avisim {

/// Factors on a cell's conductance densities, in the order of `kChannelNames`, and then on g_ks.
using RelativeDensities = std::array<double, kChannelNames.size() + 1>;

struct BranchSynapse {
  CablePlace place;
  /// AMPA's step at each spike, and NMDA's conductance when all its receptors are open.
  double ampa_us = 0, nmda_us = 0;
};

/// Where a CMCell's channels go. A density is the cell's conductance over its capacitance, times
/// the tree's `cm`. The tree's own leak is not used.
struct Body {
  CableTree tree;
  /// One for each segment, cable by cable.
  std::vector<RelativeDensities> densities;
  /// Where the current goes in, and spikes are detected.
  CablePlace soma;
  std::vector<CablePlace> recorded = {};
  /// Both receptors reverse at 0 mV.
  std::vector<BranchSynapse> synapses = {};
  double ampa_tau_ms = 3;
  double mg_mm = 1;
};

/// What one trial gets. `spikes_ms` has the rising times of arrival at each synapse.
struct BodyInput {
  std::vector<double> current_pa;
  std::vector<std::vector<double>> spikes_ms;
};

/// How a trial's current reaches a body.
struct Delivery {
  /// A factor on the current into the soma, for each cell.
  std::vector<double> scale_of_cell;
  /// Each synapse gets Poisson spikes at this rate for each pA of the current above 0.
  double hz_per_pa = 0;
  std::uint64_t seed = 0;
};

/// A trial's spikes are keyed by its name, and not by its place among the trials.
BodyInput input_of(const Trials& trials, std::size_t trial, const Delivery& delivery,
                   std::size_t n_synapses);

struct BodyResult {
  /// Of the soma, but for the range of voltages, which is that of the whole cell.
  TrialResult soma;
  /// A trace for each of the body's `recorded` places, if the soma's voltage is recorded.
  std::vector<std::vector<double>> voltages_mv;
};

/// The voltage of each segment at which trials start: rest, if the cell has one.
std::vector<double> start_mv(const Body& body, const CMCell& cell);

using InputOfTrial = std::function<BodyInput(std::size_t trial)>;
using OnTrialEnd = std::function<void(std::size_t trial, BodyResult)>;

/// Each trial takes its own steps, which are short while any part of the cell spikes. Both
/// functions are called from many threads.
void run_branched(const Body& body, const Trials& trials, const InputOfTrial& input_of_trial,
                  const OnTrialEnd& on_trial_end, const SimulationOptions& options,
                  const RunControl& control);

/// Delivers each trial's current, and keeps all results.
std::vector<BodyResult> simulate_branched(const Body& body, const Trials& trials,
                                          const Delivery& delivery,
                                          const SimulationOptions& options,
                                          const RunControl& control = {});

}  // namespace avisim

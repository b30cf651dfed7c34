#pragma once

// How well several cells together tell stimuli apart. docs/groups.md has the method.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "avisim/coding/coding.hpp"
#include "avisim/core/run_control.hpp"

namespace avisim {

/// All cells have the same stimuli in the same order. Those of one `session` were recorded at once,
/// so that their trials of one number are the same presentation.
struct PopulationCell {
  std::vector<CodingStimulus> stimuli;
  std::size_t session = 0;
};

struct PopulationDecoding {
  /// The numbers of cells: 1, 2, 4 and so on, and then all.
  std::vector<std::size_t> sizes;
  /// Draws of cells by sizes. Trials of different sessions are paired at random.
  Matrix accuracy;
  /// The same with every cell's trials paired at random, which removes noise that they share.
  Matrix shuffled_accuracy;
  /// The trials that were used, over all stimuli, and the window that they were cut to.
  std::size_t n_trials = 0;
  double start_ms = 0;
  double stop_ms = 0;
};

inline constexpr std::size_t kPopulationDraws = 40;

/// Template matching on the sum of the cells' squared van Rossum distances, each over its mean. The
/// result is empty if there is one stimulus, no shared time, or a stimulus that a cell heard only
/// once. Progress counts the draws. Throws InputError if the cells' numbers of stimuli differ.
std::optional<PopulationDecoding> decode_population(std::span<const PopulationCell> cells,
                                                    double tau_ms = 10, std::uint64_t seed = 0,
                                                    const RunControl& control = {});

}  // namespace avisim

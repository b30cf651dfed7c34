#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "coding/trials.hpp"

namespace avisim {

struct Decoding {
  /// The share of trains whose cluster voted for their stimulus.
  double accuracy = 0;
  /// The mean accuracy of the same clusters when the trains' labels are permuted.
  double chance = 0;
  /// The share of permutations, counting the true labels as one, that do as well.
  double p = 1;
  /// How many trains of each stimulus (row) were decoded as each (column).
  Matrix confusion;
};

/// Clusters the trains by van Rossum distance within `window`, with a cluster for each stimulus. A
/// cluster stands for the stimulus that most of its trains answer, or the first of those that tie.
Decoding decode(std::span<const StimulusTrials> stimuli, Interval window, double tau_ms,
                std::uint64_t seed);

}  // namespace avisim

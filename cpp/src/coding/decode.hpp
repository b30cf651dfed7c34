#pragma once

#include <cstdint>
#include <span>

#include "avisim/coding/coding.hpp"
#include "coding/trials.hpp"

namespace avisim {

/// Clusters the trains by van Rossum distance within `window`, with a cluster for each stimulus. A
/// cluster stands for the stimulus that most of its trains answer, or the first of those that tie.
Decoding decode(std::span<const StimulusTrials> stimuli, Interval window, double tau_ms,
                std::uint64_t seed);

}  // namespace avisim

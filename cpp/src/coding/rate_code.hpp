#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "coding/trials.hpp"

namespace avisim {

/// Over all the recorded time.
double mean_rate_hz(std::span<const StimulusTrials> stimuli);

/// One singing of a syllable. Repeats share their `syllable`, which counts from 0.
struct Rendition {
  std::size_t stimulus = 0;
  std::size_t syllable = 0;
  Interval interval;
};

/// For each syllable, a rate in Hz for each rendition in each trial that covers it.
using SyllableRates = std::vector<std::vector<double>>;

SyllableRates syllable_rates(std::span<const StimulusTrials> stimuli,
                             std::span<const Rendition> renditions);

struct Information {
  double total_entropy = kUndefined;
  double noise_entropy = kUndefined;
  double mi = kUndefined;
  double efficiency = kUndefined;
};

/// Entropies are in bits. Syllables that no trial covers are left out; the rest weigh the same.
struct RateCode {
  double selectivity = kUndefined;
  Information plain;
  Information corrected;
  std::vector<double> mean_rates_hz;
  double lowest_hz = 0;
  double highest_hz = 0;
  /// The share of each syllable's (row's) rates in each bin.
  Matrix distribution;
};

/// `n_bins` equal bins reach from the lowest rate, or from 0, to the highest. The seed keys the
/// randomly placed windows behind the correction.
RateCode rate_code(std::span<const StimulusTrials> stimuli, std::span<const Rendition> renditions,
                   std::size_t n_bins, bool from_zero, std::uint64_t seed);

}  // namespace avisim

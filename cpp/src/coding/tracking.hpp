#pragma once

// How spikes follow the current that drove them.

#include <span>
#include <vector>

#include "coding/trials.hpp"

namespace avisim {

/// A current for each stimulus. Frame k starts `start_ms + k frame_ms` after the onset.
struct Inputs {
  std::vector<std::span<const double>> currents;
  double frame_ms = 1;
  double start_ms = 0;
};

/// Welch's magnitude-squared coherence between the current and each trial's spike counts, from Hann
/// segments that overlap by half. Bin k is at k / (segment length). It is undefined without power.
std::vector<double> coherence(std::span<const StimulusTrials> stimuli, const Inputs& inputs,
                              std::size_t segment_frames);

struct Predictor {
  /// For each stimulus, in bins from its onset, delayed by `lag_ms`.
  std::vector<std::vector<double>> binned;
  double lag_ms = kUndefined;
  /// With the PSTH, both smoothed.
  double r = kUndefined;
};

struct LevelAndSlope {
  Predictor level;
  Predictor slope;
};

/// Bjoring & Meliza (2018), figure 9. The level is the positive part of a 100 ms running mean. The
/// slope is how far the rise of a 33 ms running mean passes 1.5 SD above its mean. Each is taken at
/// the lag that suits it best. Stimulus i has `n_bins[i]` bins, and its trials start on an edge.
LevelAndSlope level_and_slope(std::span<const StimulusTrials> stimuli, const Inputs& inputs,
                              double bin_ms, std::span<const std::size_t> n_bins);

}  // namespace avisim

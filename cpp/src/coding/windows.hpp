#pragma once

// The part of each trial that the metrics use.

#include <optional>
#include <span>
#include <vector>

#include "avisim/coding/coding.hpp"
#include "coding/rate_code.hpp"
#include "coding/trials.hpp"

namespace avisim {

/// The part of a recording during which its stimulus played.
Interval heard_interval(const Interval& recorded, double duration_ms);
/// That part of each of a stimulus's trials.
std::vector<Interval> heard_intervals(const CodingStimulus& stimulus);

/// The window with the most time in the trials that cover it whole. Each group has the intervals of
/// one stimulus. At least `fewest` of them, or all if it has fewer, must cover the window.
std::optional<Interval> best_window(std::span<const std::vector<Interval>> groups,
                                    std::size_t fewest = 1);

/// The trials that make one stimulus's PSTH.
struct PsthWindow {
  /// From 0 to 0 if no trial has any length.
  Interval window;
  /// The whole bins within it, whose edges count from the origin.
  Interval bins;
  std::vector<bool> is_used;
};

PsthWindow psth_window(const std::vector<Interval>& heard, double bin_ms, double origin_ms);

/// Each time that a syllable is sung. If no stimulus has syllables, each counts as one.
std::vector<Rendition> renditions_of(std::span<const CodingStimulus> stimuli);

/// Whether a signal that ends at `stop_ms` is so short for its trials, or so long for its stimulus,
/// that its step must be another than was stated. It may end where the recording does.
bool has_another_step(double stop_ms, double step_ms, const std::vector<Interval>& heard,
                      double duration_ms, double recorded_until_ms);

}  // namespace avisim

#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace avisim {

struct SegmentSettings {
  /// In dB below the loudest moment. Without it, Otsu's method parts sound from background.
  std::optional<double> threshold_db;
  double min_gap_ms = 0;
  double min_length_ms = 0;
};

/// The onsets and offsets, in ms, of the stretches where the envelope is above the threshold.
std::vector<std::pair<double, double>> segment_by_amplitude(std::span<const double> samples,
                                                            double rate_hz,
                                                            const SegmentSettings& settings);

}  // namespace avisim

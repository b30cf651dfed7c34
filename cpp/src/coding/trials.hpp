#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "spikes/trains.hpp"

namespace avisim {

/// What a metric is where the data do not define it.
inline constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();

/// From `start_ms` up to, but not including, `stop_ms`.
struct Interval {
  double start_ms = 0;
  double stop_ms = 0;

  double length_ms() const { return stop_ms - start_ms; }
  bool covers(const Interval& other) const {
    return start_ms <= other.start_ms + kEdgeSlackMs && other.stop_ms <= stop_ms + kEdgeSlackMs;
  }
  Interval overlap(const Interval& other) const {
    return {std::max(start_ms, other.start_ms), std::min(stop_ms, other.stop_ms)};
  }
};

/// One stimulus's trains, and when each was recorded.
struct StimulusTrials {
  std::vector<Train> trains;
  std::vector<Interval> recorded;

  /// The time from the onset on that every trial covers. Its length may be 0 or less.
  Interval shared_interval() const {
    Interval shared{0, std::numeric_limits<double>::infinity()};
    for (const Interval& interval : recorded) {
      shared = shared.overlap(interval);
    }
    return shared;
  }
};

}  // namespace avisim

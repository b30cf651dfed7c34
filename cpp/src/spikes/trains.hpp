#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace avisim {

/// Spike times in ms, sorted.
using Train = std::span<const double>;

/// A time that lies on an edge but for rounding, such as 3 samples of 1/30 ms, is on that edge.
inline constexpr double kEdgeSlackMs = 1e-7;

/// Throws unless the times are finite.
std::vector<double> sorted_train(std::span<const double> times_ms);

/// The spikes in [start, stop).
Train spikes_within(Train train, double start_ms, double stop_ms);

/// How many spikes pair off one to one within `tolerance_ms`.
std::size_t count_matches(Train first, Train second, double tolerance_ms);

/// The mean rate in Hz in bins [start + k bin, start + (k + 1) bin). A last, shorter bin is divided
/// by its own length.
std::vector<double> psth_hz(std::span<const Train> trials, double start_ms, double stop_ms,
                            double bin_ms);

}  // namespace avisim

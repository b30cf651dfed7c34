#pragma once

// Spikes in a recorded voltage, and how alike two trains are.

#include <span>
#include <vector>

namespace avisim::clamp {

struct SpikeShape {
  /// When V crosses -20 mV, or half the spike's height if it starts above that or stays below.
  double time_ms;
  /// The threshold, where V first rises by 10 mV a ms.
  double onset_ms, onset_mv;
  double peak_mv, half_width_ms;
  /// When V is back at the threshold, or stops falling.
  double end_ms;
};

/// A spike rises by 20 mV within 2 ms, to above -30 mV, and falls back by half within 10 ms. No
/// fixed level would do, since an unbalanced bridge can lift the whole trace past it. A stray
/// sample is no spike, nor is a brief transient that jumps up and leaves no undershoot.
std::vector<SpikeShape> spike_shapes(std::span<const double> voltage_mv, double sample_ms);

/// The sum of exp(-|a - b| / tau) over all pairs of spikes from two sorted trains.
double overlap(std::span<const double> first, std::span<const double> second, double tau_ms);

/// How many spikes of two sorted trains can be paired one to one.
std::size_t n_coincidences(std::span<const double> first, std::span<const double> second,
                           double window_ms);

}  // namespace avisim::clamp

#pragma once

#include <span>
#include <vector>

namespace avisim {

/// The times of upward crossings, interpolated between samples. After each, the voltage must fall
/// `hysteresis_mv` below the threshold before another counts, so that noise cannot double a spike.
std::vector<double> detect_spikes(std::span<const double> voltage_mv, double sample_ms,
                                  double threshold_mv = -20, double hysteresis_mv = 2);

}  // namespace avisim

#pragma once

#include <span>

namespace avisim {

/// A causal fourth-order Butterworth filter, in place.
void highpass(std::span<double> samples, double rate_hz, double cutoff_hz);

/// Throws unless the samples are finite and vary, and the rate is plausible.
void require_audible(std::span<const double> samples, double rate_hz);

}  // namespace avisim

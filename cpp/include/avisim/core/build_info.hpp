#pragma once

#include <string>
#include <vector>

namespace avisim {

std::string version();

/// The FFT library in use.
std::string fft_name();

/// The SIMD targets that this build has and this CPU runs, best first.
std::vector<std::string> simd_targets();

/// The best target, unless the environment variable AVISIM_SIMD names another.
std::string simd_target();

}  // namespace avisim

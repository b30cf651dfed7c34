#include "sound/filters.hpp"

#include <algorithm>
#include <numbers>

#include "core/require.hpp"

namespace avisim {

void highpass(std::span<double> samples, double rate_hz, double cutoff_hz) {
  using std::numbers::pi;
  require(cutoff_hz < rate_hz / 2, "highpass_hz is ", cutoff_hz, ", but the Nyquist frequency is ",
          rate_hz / 2, " Hz; lower it");
  const double warped = std::tan(pi * cutoff_hz / rate_hz);
  for (const double pole_angle : {pi / 8, 3 * pi / 8}) {
    const double damping = 2 * std::cos(pole_angle) * warped;
    const double b0 = 1 / (1 + damping + warped * warped);
    const double a1 = 2 * (warped * warped - 1) * b0;
    const double a2 = (1 - damping + warped * warped) * b0;
    double first = 0;
    double second = 0;
    for (double& sample : samples) {
      const double input = b0 * sample;
      sample = input + first;
      if (std::abs(sample) < 1e-100) {
        sample = 0;  // Denormals are very slow.
      }
      first = second - 2 * input - a1 * sample;
      second = input - a2 * sample;
    }
  }
}

void require_audible(std::span<const double> samples, double rate_hz) {
  require_within("the sampling rate (Hz)", rate_hz, 100, 1e7);
  require(!samples.empty(), "the sound is empty; give one that has samples");
  require_all_finite("the sound", samples);
  const auto [lowest, highest] = std::minmax_element(samples.begin(), samples.end());
  require(*lowest < *highest, "the sound is silent: every sample is ", *lowest,
          "; leave it out, or choose another channel if it has several");
}

}  // namespace avisim

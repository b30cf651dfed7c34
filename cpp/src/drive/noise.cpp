#include "drive/noise.hpp"

#include "core/fft.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

double power_law(double frequency, double exponent) {
  // pow would take longer than drawing the noise.
  if (exponent == 0) {
    return 1;
  }
  if (exponent == 1) {
    return 1 / std::sqrt(frequency);
  }
  return exponent == 2 ? 1 / frequency : std::pow(frequency, -exponent / 2);
}

}  // namespace

std::vector<double> coloured_noise(std::size_t n_frames, double frame_ms, double exponent,
                                   std::optional<double> lowpass_hz, RandomStream random) {
  std::vector<double> noise(n_frames);
  if (n_frames < 2) {
    return noise;
  }
  RealFft fft(fast_fft_size(n_frames));
  const auto spectrum = fft.spectrum();
  const double bin_hz = 1000 / (frame_ms * static_cast<double>(fft.signal().size()));
  spectrum[0] = 0;
  for (std::size_t bin = 1; bin < spectrum.size(); ++bin) {
    double amplitude = power_law(static_cast<double>(bin), exponent);
    if (lowpass_hz) {
      const double ratio = static_cast<double>(bin) * bin_hz / *lowpass_hz;
      const double fourth_power = ratio * ratio * ratio * ratio;
      amplitude /= std::sqrt(1 + fourth_power * fourth_power);
    }
    spectrum[bin] = amplitude * random.normal_pair();
  }
  spectrum.back() = std::sqrt(2.0) * spectrum.back().real();
  fft.inverse();

  const auto drawn = fft.signal().first(n_frames);
  const double centre = mean(drawn);
  const double scale = 1 / std::sqrt(variance(drawn));
  for (std::size_t i = 0; i < n_frames; ++i) {
    noise[i] = (drawn[i] - centre) * scale;
  }
  return noise;
}

}  // namespace avisim

#include "sound/noise_band.hpp"

#include "core/fft.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {

std::vector<double> band_of_noise(std::size_t n_samples, double rate_hz, double low_khz,
                                  double high_khz, RandomStream random) {
  require(0 < low_khz && low_khz < high_khz && 2000 * high_khz < rate_hz, "the band is ", low_khz,
          " to ", high_khz, " kHz; give two rising frequencies between 0 and ", rate_hz / 2000);
  RealFft fft(fast_fft_size(n_samples));
  const auto spectrum = fft.spectrum();
  const double bin_khz = rate_hz / 1000 / static_cast<double>(fft.signal().size());
  require(high_khz - low_khz >= bin_khz, "the band is ", high_khz - low_khz,
          " kHz wide, which so short a sound cannot hold; give at least ", bin_khz, " kHz");
  for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
    const double khz = static_cast<double>(bin) * bin_khz;
    spectrum[bin] = random.normal_pair() * (low_khz <= khz && khz <= high_khz ? 1.0 : 0.0);
  }
  fft.inverse();
  std::vector<double> noise(n_samples);
  add_scaled(noise, 1 / std::sqrt(variance(fft.signal())), fft.signal());
  return noise;
}

}  // namespace avisim

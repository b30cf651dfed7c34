#include <algorithm>

#include "core/fft.hpp"
#include "core/vectors.hpp"
#include "sound/analysis.hpp"

namespace avisim {
namespace {

struct BinShare {
  std::size_t bin;
  double weight;
};

/// The share of each FFT bin that lies in a band. Whole bins would make a band's level depend on
/// the sampling rate.
std::vector<BinShare> bins_of_band(double low_bin, double high_bin) {
  std::vector<BinShare> shares;
  for (auto bin = static_cast<std::size_t>(std::lround(low_bin));; ++bin) {
    const auto centre = static_cast<double>(bin);
    if (centre - 0.5 >= high_bin) {
      return shares;
    }
    shares.push_back({bin, std::min(centre + 0.5, high_bin) - std::max(centre - 0.5, low_bin)});
  }
}

}  // namespace

void stft_bands(const FramedSignal& signal, const SpectrogramSettings& settings, Spectrogram& out) {
  const std::vector<double> hann = periodic_hann(signal.window);
  // Padding to four windows samples the spectrum finely enough to integrate it.
  RealFft fft(fast_fft_size(4 * signal.window));
  const std::span<double> input = fft.signal();
  const std::span<const std::complex<double>> spectrum = fft.spectrum();
  std::fill(input.begin(), input.end(), 0.0);
  const auto size = static_cast<double>(input.size());
  const double bin_hz = signal.rate_hz / size;
  const double to_mean_square = 2 / (size * view(hann).square().sum());

  const double band_hz = (settings.f_max_hz - settings.f_min_hz) / settings.n_bands;
  std::vector<std::vector<BinShare>> bands;
  for (int band = 0; band < settings.n_bands; ++band) {
    const double low_hz = settings.f_min_hz + band * band_hz;
    out.freq_hz.push_back(low_hz + band_hz / 2);
    bands.push_back(bins_of_band(low_hz / bin_hz, (low_hz + band_hz) / bin_hz));
  }

  for (std::size_t frame = 0; frame < signal.starts.size(); ++frame) {
    mutable_view(input.first(signal.window)) =
        view(signal.samples.subspan(signal.starts[frame], signal.window)) * view(hann);
    fft.forward();
    for (std::size_t band = 0; band < bands.size(); ++band) {
      double power = 0;
      for (const auto& [bin, weight] : bands[band]) {
        const std::complex<double> value = spectrum[bin];
        power += weight * (value.real() * value.real() + value.imag() * value.imag());
      }
      out.values(band, frame) = std::sqrt(power * to_mean_square);
    }
  }
}

}  // namespace avisim

// Slaney's (1993) fourth-order gammatone filter bank on Glasberg & Moore's ERB scale.

#include <algorithm>
#include <array>
#include <complex>
#include <numbers>

#include "simd/kernels.hpp"
#include "sound/analysis.hpp"

namespace avisim {
namespace {

constexpr double kEarQ = 9.26449;
constexpr double kMinBandwidthHz = 24.7;

std::vector<double> erb_centres_hz(const SpectrogramSettings& settings) {
  constexpr double kCorner = kEarQ * kMinBandwidthHz;
  const double ratio = (settings.f_min_hz + kCorner) / (settings.f_max_hz + kCorner);
  std::vector<double> centres;
  for (int i = settings.n_bands; i > 0; --i) {
    const double power = static_cast<double>(i) / settings.n_bands;
    centres.push_back((settings.f_max_hz + kCorner) * std::pow(ratio, power) - kCorner);
  }
  return centres;
}

/// Sets one lane's coefficients, and returns the cascade's gain at the centre.
double design(double centre_hz, double rate_hz, std::size_t lane, simd::GammatoneBands& bands) {
  using std::numbers::pi, std::numbers::sqrt2;
  const double bandwidth_hz = 1.019 * (centre_hz / kEarQ + kMinBandwidthHz);
  const double radius = std::exp(-2 * pi * bandwidth_hz / rate_hz);
  const double angle = 2 * pi * centre_hz / rate_hz;
  bands.a1[lane] = -2 * radius * std::cos(angle);
  bands.a2[lane] = radius * radius;

  const std::complex<double> delay = std::polar(1.0, -angle);
  const double poles = std::abs(1.0 + delay * (bands.a1[lane] + delay * bands.a2[lane]));
  constexpr std::array kSineWeights = {sqrt2 + 1, -sqrt2 - 1, sqrt2 - 1, 1 - sqrt2};
  double gain = 1;
  for (std::size_t stage = 0; stage < kSineWeights.size(); ++stage) {
    const double zero = -radius * (std::cos(angle) + kSineWeights[stage] * std::sin(angle));
    bands.zero[stage][lane] = zero;
    gain *= std::abs(1.0 + zero * delay) / poles;
  }
  return gain;
}

/// Windows overlap, so energy is summed once between their edges and the pieces are added up.
std::vector<std::size_t> window_edges(const FramedSignal& signal) {
  std::vector<std::size_t> edges = signal.starts;
  for (const std::size_t start : signal.starts) {
    edges.push_back(start + signal.window);
  }
  std::inplace_merge(edges.begin(), edges.begin() + std::ssize(signal.starts), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

}  // namespace

void gammatone_bands(const FramedSignal& signal, const SpectrogramSettings& settings,
                     Spectrogram& out) {
  out.freq_hz = erb_centres_hz(settings);
  const simd::Kernels& kernels = simd::active_kernels();
  const std::size_t width = kernels.double_lanes;
  const std::vector<std::size_t> edges = window_edges(signal);
  Matrix energy(edges.size() - 1, width);

  for (std::size_t first_band = 0; first_band < out.freq_hz.size(); first_band += width) {
    const std::size_t n_lanes = std::min(width, out.freq_hz.size() - first_band);
    simd::GammatoneBands bands{};
    std::array<double, simd::kMaxBands> gains{};
    for (std::size_t lane = 0; lane < n_lanes; ++lane) {
      gains[lane] = design(out.freq_hz[first_band + lane], signal.rate_hz, lane, bands);
    }
    kernels.gammatone_energy(bands, signal.samples.data(), edges.data(), energy.rows,
                             energy.values.data());

    std::size_t first_piece = 0;
    for (std::size_t frame = 0; frame < signal.starts.size(); ++frame) {
      while (edges[first_piece] < signal.starts[frame]) {
        ++first_piece;
      }
      const std::size_t stop = signal.starts[frame] + signal.window;
      for (std::size_t lane = 0; lane < n_lanes; ++lane) {
        double sum = 0;
        for (std::size_t piece = first_piece; edges[piece] < stop; ++piece) {
          sum += energy(piece, lane);
        }
        out.values(first_band + lane, frame) =
            std::sqrt(sum / static_cast<double>(signal.window)) / gains[lane];
      }
    }
  }
}

}  // namespace avisim

#include <numbers>

#include "core/require.hpp"
#include "core/statistics.hpp"
#include "core/vectors.hpp"
#include "sound/analysis.hpp"
#include "sound/filters.hpp"

namespace avisim {
namespace {

constexpr double kFullScale = 32768;

void condition(std::span<double> samples, double rate_hz, const SpectrogramSettings& settings) {
  if (settings.highpass_hz) {
    highpass(samples, rate_hz, *settings.highpass_hz);
  }
  double scale = kFullScale;
  if (settings.level_dbfs) {
    // About the mean, because a recorder's offset is no sound.
    scale *= std::pow(10, *settings.level_dbfs / 20) / std::sqrt(variance(samples));
    require(std::isfinite(scale) && scale > 0,
            "the sound is too faint or too loud to be brought to a level; rescale it");
  }
  mutable_view(samples) *= scale;
}

}  // namespace

Spectrogram spectrogram(std::span<const double> samples, double rate_hz,
                        const SpectrogramSettings& settings) {
  settings.validate();
  require_audible(samples, rate_hz);
  require(settings.f_max_hz <= rate_hz / 2, "the top frequency f_max_hz is ", settings.f_max_hz,
          " Hz, above the sound's Nyquist frequency; set f_max_hz to ", rate_hz / 2, " or less");
  const auto nearest_sample = [&](double time_ms) {
    return std::llround(time_ms * rate_hz / 1000);
  };
  const auto window = static_cast<std::size_t>(nearest_sample(settings.window_ms));
  require(window >= 4, "window_ms is ", settings.window_ms, ", which is ", window,
          " samples; lengthen it to 4 samples or more");
  require(samples.size() >= window, "the sound lasts ",
          static_cast<double>(samples.size()) * 1000 / rate_hz, " ms, less than one window of ",
          settings.window_ms, " ms; give a longer sound or a shorter window_ms");

  const double lead_frames = std::round(settings.lead_ms / settings.hop_ms);
  const auto lead = nearest_sample(lead_frames * settings.hop_ms);
  std::vector<double> padded(lead);
  padded.insert(padded.end(), samples.begin(), samples.end());
  condition(std::span(padded).subspan(lead), rate_hz, settings);

  FramedSignal signal{.samples = padded, .rate_hz = rate_hz, .starts = {}, .window = window};
  while (true) {
    // Rounding each start, and not the hop, keeps frames from drifting.
    const double frame = static_cast<double>(signal.starts.size()) - lead_frames;
    const auto start = static_cast<std::size_t>(lead + nearest_sample(frame * settings.hop_ms));
    if (start + window > padded.size()) {
      break;
    }
    signal.starts.push_back(start);
  }

  const auto tail = static_cast<std::size_t>(std::llround(settings.tail_ms / settings.hop_ms));
  Spectrogram out{.values = Matrix(settings.n_bands, signal.starts.size() + tail),
                  .freq_hz = {},
                  .frame_ms = settings.hop_ms,
                  .start_ms = 0 - lead_frames * settings.hop_ms};
  (settings.method == "stft" ? stft_bands : gammatone_bands)(signal, settings, out);
  if (const auto knee = settings.log_knee) {
    for (double& value : out.values.values) {
      value = std::log(1 + value / *knee) * std::numbers::log10e;
    }
  }
  require_all_finite("the spectrogram of so loud a sound", out.values.values);
  return out;
}

}  // namespace avisim

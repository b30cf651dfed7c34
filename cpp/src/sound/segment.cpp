#include "sound/segment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/require.hpp"
#include "sound/filters.hpp"

namespace avisim {
namespace {

constexpr double kHopMs = 0.5;
constexpr double kWindowMs = 4;
// Cage and room noise lie mostly below song.
constexpr double kHighpassHz = 500;
// Digital silence would otherwise pull the threshold down without limit.
constexpr double kRangeDb = 50;

/// The power around each hop, in dB from its peak.
std::vector<double> envelope_db(std::span<const double> samples, double rate_hz) {
  std::vector<double> energy(samples.size() + 1);
  const std::span<double> filtered = std::span(energy).subspan(1);
  // Less the first sample, an offset makes no click.
  std::ranges::transform(samples, filtered.begin(), [&](double x) { return x - samples[0]; });
  highpass(filtered, rate_hz, std::min(kHighpassHz, rate_hz / 4));
  for (std::size_t i = 1; i < energy.size(); ++i) {
    energy[i] = energy[i - 1] + energy[i] * energy[i];
  }
  const auto n_samples = static_cast<double>(samples.size());
  const auto energy_to = [&](double ms) {
    return energy[static_cast<std::size_t>(std::clamp(ms * rate_hz / 1000, 0.0, n_samples))];
  };
  std::vector<double> levels(static_cast<std::size_t>(1000 * n_samples / rate_hz / kHopMs));
  double peak = 0;
  for (std::size_t hop = 0; hop < levels.size(); ++hop) {
    const double middle_ms = (static_cast<double>(hop) + 0.5) * kHopMs;
    levels[hop] = energy_to(middle_ms + kWindowMs / 2) - energy_to(middle_ms - kWindowMs / 2);
    peak = std::max(peak, levels[hop]);
  }
  for (double& level : levels) {
    level = level > 0 ? 10 * std::log10(level / peak) : -1000;
  }
  return levels;
}

/// A syllable must pass `core`, and reaches out as far as it stays above `edge`.
struct Thresholds {
  double core;
  double edge;
};

/// The core's is the cut that leaves the most variance between its two sides (Otsu 1979). The
/// edge's is half-way from there to the quiet side's mean.
Thresholds thresholds_of(std::vector<double> levels) {
  for (double& level : levels) {
    level = std::max(level, -kRangeDb);
  }
  std::ranges::sort(levels);
  const double total = std::accumulate(levels.begin(), levels.end(), 0.0);
  Thresholds best{-kRangeDb, -kRangeDb};
  double most = 0;
  double sum_below = 0;
  for (std::size_t cut = 1; cut < levels.size(); ++cut) {
    sum_below += levels[cut - 1];
    const auto below = static_cast<double>(cut);
    const auto above = static_cast<double>(levels.size() - cut);
    const double gap = (total - sum_below) / above - sum_below / below;
    if (below * above * gap * gap > most) {
      most = below * above * gap * gap;
      best = {sum_below / below + gap / 2, sum_below / below + gap / 4};
    }
  }
  return best;
}

/// Neighbours that would meet stop at the quietest hop between them.
void reach_out(std::vector<std::pair<double, double>>& found, std::span<const double> levels,
               double edge) {
  const auto hop_at = [&](double ms) { return levels.begin() + std::lround(ms / kHopMs); };
  const auto ms_at = [&](auto hop) { return static_cast<double>(hop - levels.begin()) * kHopMs; };
  const auto quiet = [&](double level) { return level <= edge; };
  auto earliest = levels.begin();
  for (std::size_t i = 0; i < found.size(); ++i) {
    auto& [onset_ms, offset_ms] = found[i];
    const auto latest = i + 1 < found.size()
                            ? std::min_element(hop_at(offset_ms), hop_at(found[i + 1].first))
                            : levels.end();
    const auto backwards = std::make_reverse_iterator(hop_at(onset_ms));
    onset_ms = ms_at(std::find_if(backwards, std::make_reverse_iterator(earliest), quiet).base());
    offset_ms = ms_at(std::find_if(hop_at(offset_ms), latest, quiet));
    earliest = latest;
  }
}

}  // namespace

std::vector<std::pair<double, double>> segment_by_amplitude(std::span<const double> samples,
                                                            double rate_hz,
                                                            const SegmentSettings& settings) {
  require_audible(samples, rate_hz);
  require_non_negative("min_gap_ms", settings.min_gap_ms);
  require_non_negative("min_length_ms", settings.min_length_ms);
  const std::vector<double> levels = envelope_db(samples, rate_hz);
  if (settings.threshold_db) {
    require_within("threshold_db", *settings.threshold_db, -200, 0);
  }
  const auto [core, edge] = settings.threshold_db
                                ? Thresholds{*settings.threshold_db, *settings.threshold_db}
                                : thresholds_of(levels);
  std::vector<std::pair<double, double>> found;
  for (std::size_t hop = 0; hop < levels.size(); ++hop) {
    if (levels[hop] > core) {
      const double start_ms = static_cast<double>(hop) * kHopMs;
      if (found.empty() ||
          start_ms - found.back().second >= std::max(settings.min_gap_ms, kHopMs)) {
        found.emplace_back(start_ms, 0);
      }
      found.back().second = start_ms + kHopMs;
    }
  }
  std::erase_if(found, [&](const auto& stretch) {
    return stretch.second - stretch.first < settings.min_length_ms;
  });
  reach_out(found, levels, edge);
  return found;
}

}  // namespace avisim

#include "clamp/spikes.hpp"

#include <algorithm>
#include <cmath>

#include "core/require.hpp"

namespace avisim::clamp {
namespace {

constexpr double kLeastRiseMv = 20;
constexpr double kLowestPeakMv = -30;
constexpr double kOnsetMvPerMs = 10;
constexpr double kUsualLevelMv = -20;

/// Each spike of `later` with those of `earlier` that came before it, or with it if `with_ties`.
double one_sided(std::span<const double> earlier, std::span<const double> later, double tau_ms,
                 bool with_ties) {
  double sum = 0;
  double trace = 0;
  double trace_ms = -1e300;
  auto next = earlier.begin();
  for (const double time_ms : later) {
    for (; next != earlier.end() && (*next < time_ms || (with_ties && *next == time_ms)); ++next) {
      trace = 1 + trace * std::exp((trace_ms - *next) / tau_ms);
      trace_ms = *next;
    }
    sum += trace * std::exp((trace_ms - time_ms) / tau_ms);
  }
  return sum;
}

}  // namespace

std::vector<SpikeShape> spike_shapes(std::span<const double> voltage_mv, double sample_ms) {
  require_within("sample_ms", sample_ms, 1e-4, 10);
  const auto samples = [&](double ms) { return std::max(std::lround(ms / sample_ms), 1L); };
  const auto n = static_cast<long>(voltage_mv.size());
  const auto v = [&](long i) {
    return voltage_mv[static_cast<std::size_t>(std::clamp(i, 0L, n - 1))];
  };
  const auto crossing_ms = [&](long from, long direction, double level) {
    while (v(from + direction) > level) {
      from += direction;
    }
    const double part = (v(from) - level) / (v(from) - v(from + direction));
    return sample_ms * (static_cast<double>(from) + static_cast<double>(direction) * part);
  };
  const long rise = samples(2);
  const long span = samples(0.1);
  std::vector<SpikeShape> found;
  for (long i = 0; i < n; ++i) {
    if (v(i) < kLowestPeakMv || v(i) - v(i - rise) < kLeastRiseMv) {
      continue;
    }
    long peak = i;
    for (long ahead = i; ahead < std::min(peak + samples(1), n); ++ahead) {
      peak = v(ahead) > v(peak) ? ahead : peak;
    }
    long onset = std::max(i - 1, 0L);
    const double least_mv = kOnsetMvPerMs * sample_ms * static_cast<double>(2 * span);
    while (onset > 0 && (v(onset + span - 1) - v(onset - span - 1) >= least_mv ||
                         v(onset) > v(peak) - kLeastRiseMv / 2)) {
      --onset;
    }
    const double half_mv = (v(onset) + v(peak)) / 2;
    long end = peak;
    for (long ahead = peak; ahead < std::min(peak + samples(10), n) && v(end) > v(onset); ++ahead) {
      if (v(ahead) > v(end) + kLeastRiseMv / 2) {
        break;
      }
      end = v(ahead) < v(end) ? ahead : end;
    }
    if (v(end) < half_mv && v(onset) < half_mv) {
      const bool crosses = v(onset) < kUsualLevelMv && v(peak) > kUsualLevelMv;
      found.push_back({crossing_ms(peak, -1, crosses ? kUsualLevelMv : half_mv),
                       sample_ms * static_cast<double>(onset), v(onset), v(peak),
                       crossing_ms(peak, 1, half_mv) - crossing_ms(peak, -1, half_mv),
                       sample_ms * static_cast<double>(end)});
    }
    i = std::max(end, i);
  }
  return found;
}

double overlap(std::span<const double> first, std::span<const double> second, double tau_ms) {
  return one_sided(first, second, tau_ms, true) + one_sided(second, first, tau_ms, false);
}

std::size_t n_coincidences(std::span<const double> first, std::span<const double> second,
                           double window_ms) {
  std::size_t n = 0;
  for (auto a = first.begin(), b = second.begin(); a != first.end() && b != second.end();) {
    if (std::abs(*a - *b) <= window_ms) {
      ++n;
      ++a;
      ++b;
    } else {
      ++(*a < *b ? a : b);
    }
  }
  return n;
}

}  // namespace avisim::clamp

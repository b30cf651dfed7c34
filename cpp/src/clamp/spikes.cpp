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
/// More than noise, so that a peak or a trough has been passed.
constexpr double kFallMv = 10;
constexpr double kRefractoryMs = 0.8;
/// The fastest known spikes, of axon terminals, are about 0.1 ms wide.
constexpr double kNarrowestMs = 0.08;
constexpr double kJumpMs = 0.1;
constexpr double kWidestTransientMs = 0.5;
constexpr double kUndisturbedMv = 3;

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

/// A recorded voltage, whose first and last samples stand for all before and after it.
struct Voltage {
  std::span<const double> values_mv;
  double sample_ms;

  double operator()(long i) const {
    return values_mv[static_cast<std::size_t>(std::clamp(i, 0L, std::ssize(values_mv) - 1))];
  }

  [[nodiscard]] long samples(double ms) const { return std::max(std::lround(ms / sample_ms), 1L); }

  [[nodiscard]] double lowest(long first, long last) const {
    double found = (*this)(last);
    for (long i = first; i < last; ++i) {
      found = std::min(found, (*this)(i));
    }
    return found;
  }

  /// V must come down to the level on that side of `from`.
  [[nodiscard]] double crossing_ms(long from, long direction, double level) const {
    const Voltage& v = *this;
    while (v(from + direction) > level) {
      from += direction;
    }
    const double part = (v(from) - level) / (v(from) - v(from + direction));
    return sample_ms * (static_cast<double>(from) + static_cast<double>(direction) * part);
  }
};

/// The narrowest spikes also rise at once, but their potassium current leaves an undershoot.
bool is_artefact(const Voltage& v, const SpikeShape& shape, long peak, long end) {
  const auto [lowest, highest] = std::minmax({v(peak - 2), v(peak - 1), v(peak + 1), v(peak + 2)});
  const bool one_sample = highest - lowest < kUndisturbedMv && shape.peak_mv - highest > kFallMv;
  const auto risen_ms = [&](double share) {
    return v.crossing_ms(peak, -1, std::lerp(shape.onset_mv, shape.peak_mv, share));
  };
  const bool transient = risen_ms(0.9) - risen_ms(0.1) < kJumpMs &&
                         shape.half_width_ms < kWidestTransientMs &&
                         v(end + v.samples(kWidestTransientMs)) > shape.onset_mv - kUndisturbedMv;
  return one_sample || transient || shape.half_width_ms < kNarrowestMs;
}

}  // namespace

std::vector<SpikeShape> spike_shapes(std::span<const double> voltage_mv, double sample_ms) {
  require_within("sample_ms", sample_ms, 1e-4, 10);
  const Voltage v{voltage_mv, sample_ms};
  const long n = std::ssize(voltage_mv);
  const long rise = v.samples(2);
  const long span = v.samples(0.1);
  std::vector<SpikeShape> found;
  for (long i = 1, last_end = 0; i < n; ++i) {
    if (v(i) < kLowestPeakMv || v(i) <= v(i - 1) ||
        v(i) - v.lowest(std::max(i - rise, last_end), i) < kLeastRiseMv) {
      continue;
    }
    long peak = i;
    for (long ahead = i; ahead <= peak + v.samples(1) && v(ahead) > v(peak) - kFallMv; ++ahead) {
      peak = v(ahead) > v(peak) ? ahead : peak;
    }
    long onset = i - 1;
    const double least_mv = kOnsetMvPerMs * sample_ms * static_cast<double>(2 * span);
    while (onset > last_end && (v(onset + span - 1) - v(onset - span - 1) >= least_mv ||
                                v(onset) > v(peak) - kFallMv)) {
      --onset;
    }
    const double half_mv = (v(onset) + v(peak)) / 2;
    long end = peak;
    for (long ahead = peak; ahead < std::min(peak + v.samples(10), n) && v(end) > v(onset);
         ++ahead) {
      if (v(ahead) > v(end) + kFallMv) {
        break;
      }
      end = v(ahead) < v(end) ? ahead : end;
    }
    if (v(end) < half_mv && v(onset) < half_mv) {
      const bool crosses = v(onset) < kUsualLevelMv && v(peak) > kUsualLevelMv;
      const SpikeShape shape{v.crossing_ms(peak, -1, crosses ? kUsualLevelMv : half_mv),
                             sample_ms * static_cast<double>(onset),
                             v(onset),
                             v(peak),
                             v.crossing_ms(peak, 1, half_mv) - v.crossing_ms(peak, -1, half_mv),
                             sample_ms * static_cast<double>(end)};
      const bool too_soon = !found.empty() && shape.time_ms < found.back().time_ms + kRefractoryMs;
      if (!too_soon && !is_artefact(v, shape, peak, end)) {
        found.push_back(shape);
      }
    }
    i = last_end = end;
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

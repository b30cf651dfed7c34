#include "coding/tracking.hpp"

#include <cmath>
#include <numeric>

#include "coding/reliability.hpp"
#include "core/fft.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

using Signals = std::vector<std::vector<double>>;

constexpr double kLevelWindowMs = 100;
constexpr double kSlopeWindowMs = 1000.0 / 30;
constexpr double kSlopeThresholdSd = 1.5;
// A centred mean looks ahead by half its window, so the lag may have to be long.
constexpr int kEarliestLagMs = -10;
constexpr int kLatestLagMs = 50;
constexpr int kLagStepMs = 2;

void validate(std::span<const StimulusTrials> stimuli, const Inputs& inputs) {
  require_positive("frame_ms", inputs.frame_ms);
  require_finite("start_ms", inputs.start_ms);
  require(inputs.currents.size() == stimuli.size(), "there are ", inputs.currents.size(),
          " currents for ", stimuli.size(), " stimuli; give one for each");
  for (const auto& current : inputs.currents) {
    require(!current.empty(), "a current is empty; give it a value a frame");
  }
}

class Segments {
 public:
  explicit Segments(std::size_t size) : fft_(size), window_(periodic_hann(size)) {}

  std::vector<std::complex<double>> spectrum(std::span<const double> segment) {
    const double level = mean(segment);
    const std::span<double> signal = fft_.signal();
    for (std::size_t i = 0; i < segment.size(); ++i) {
      signal[i] = window_[i] * (segment[i] - level);
    }
    fft_.forward();
    return {fft_.spectrum().begin(), fft_.spectrum().end()};
  }

 private:
  RealFft fft_;
  std::vector<double> window_;
};

std::vector<double> cumulative(std::span<const double> values) {
  std::vector<double> sums(values.size() + 1);
  std::partial_sum(values.begin(), values.end(), sums.begin() + 1);
  return sums;
}

/// The integral of the frames up to a fractional place, with zeros beyond their ends.
double integral_to(std::span<const double> sums, double place) {
  const double inside = std::clamp(place, 0.0, static_cast<double>(sums.size() - 1));
  const std::size_t frame = std::min(static_cast<std::size_t>(inside), sums.size() - 2);
  return std::lerp(sums[frame], sums[frame + 1], inside - static_cast<double>(frame));
}

std::vector<double> running_mean(std::span<const double> values, double window_frames) {
  const std::vector<double> sums = cumulative(values);
  std::vector<double> out(values.size());
  for (std::size_t i = 0; i < out.size(); ++i) {
    const double from = static_cast<double>(i) + 0.5 - window_frames / 2;
    out[i] = (integral_to(sums, from + window_frames) - integral_to(sums, from)) / window_frames;
  }
  return out;
}

void keep_excess(Signals& signals, double threshold) {
  for (std::vector<double>& signal : signals) {
    for (double& value : signal) {
      value = std::max(value - threshold, 0.0);
    }
  }
}

Predictor at_best_lag(std::span<const StimulusTrials> stimuli, const Inputs& inputs,
                      const Signals& signals, double bin_ms, std::span<const std::size_t> n_bins) {
  Signals sums;
  std::vector<double> observed;
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    sums.push_back(cumulative(signals[i]));
    const std::vector<double> psth = smoothed(binned_hz(stimuli[i], bin_ms));
    observed.insert(observed.end(), psth.begin(), psth.end());
  }
  const double bin_frames = bin_ms / inputs.frame_ms;
  Predictor best;
  for (int lag_ms = kEarliestLagMs; lag_ms <= kLatestLagMs; lag_ms += kLagStepMs) {
    Signals binned;
    std::vector<double> predicted;
    for (std::size_t i = 0; i < stimuli.size(); ++i) {
      double place = (-lag_ms - inputs.start_ms) / inputs.frame_ms;
      for (double& value : binned.emplace_back(n_bins[i])) {
        const double before = integral_to(sums[i], place);
        place += bin_frames;
        value = (integral_to(sums[i], place) - before) / bin_frames;
      }
      const Bins bins = whole_bins(stimuli[i], bin_ms);
      if (bins.count == 0) {
        continue;
      }
      const auto first = static_cast<std::size_t>(std::llround(bins.start_ms / bin_ms));
      require(first + bins.count <= n_bins[i], "the trials of stimulus ", i, " outlast its bins");
      const std::vector<double> smooth =
          smoothed(std::span(binned.back()).subspan(first, bins.count));
      predicted.insert(predicted.end(), smooth.begin(), smooth.end());
    }
    const double r = correlation(observed, predicted);
    if (best.binned.empty() || r > best.r) {
      best = {std::move(binned), std::isnan(r) ? kUndefined : lag_ms, r};
    }
  }
  return best;
}

}  // namespace

std::vector<double> coherence(std::span<const StimulusTrials> stimuli, const Inputs& inputs,
                              std::size_t segment_frames) {
  validate(stimuli, inputs);
  require_within("the frames in a segment", static_cast<double>(segment_frames), 4, 1e7);
  Segments segments(segment_frames);
  const std::size_t n_bins = segment_frames / 2 + 1;
  std::vector<std::complex<double>> cross(n_bins);
  std::vector<double> input_power(n_bins);
  std::vector<double> spike_power(n_bins);
  std::size_t n_segments = 0;
  const double segment_ms = static_cast<double>(segment_frames) * inputs.frame_ms;
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    const std::span<const double> current = inputs.currents[i];
    for (std::size_t first = 0; first + segment_frames <= current.size();
         first += segment_frames - segment_frames / 2) {
      const double start_ms = inputs.start_ms + static_cast<double>(first) * inputs.frame_ms;
      const auto input = segments.spectrum(current.subspan(first, segment_frames));
      for (std::size_t trial = 0; trial < stimuli[i].trains.size(); ++trial) {
        if (!stimuli[i].recorded[trial].covers({start_ms, start_ms + segment_ms})) {
          continue;
        }
        const auto spikes =
            segments.spectrum(psth_hz(std::span(&stimuli[i].trains[trial], 1), start_ms,
                                      start_ms + segment_ms, inputs.frame_ms));
        for (std::size_t bin = 0; bin < n_bins; ++bin) {
          cross[bin] += std::conj(input[bin]) * spikes[bin];
          input_power[bin] += std::norm(input[bin]);
          spike_power[bin] += std::norm(spikes[bin]);
        }
        ++n_segments;
      }
    }
  }
  std::vector<double> found(n_bins, kUndefined);
  // One segment is coherent with anything.
  for (std::size_t bin = 0; bin < n_bins && n_segments > 1; ++bin) {
    if (const double power = input_power[bin] * spike_power[bin]; power > 0) {
      found[bin] = std::norm(cross[bin]) / power;
    }
  }
  return found;
}

LevelAndSlope level_and_slope(std::span<const StimulusTrials> stimuli, const Inputs& inputs,
                              double bin_ms, std::span<const std::size_t> n_bins) {
  validate(stimuli, inputs);
  require(n_bins.size() == stimuli.size(), "give a number of bins for each stimulus");
  Signals levels;
  Signals slopes;
  std::vector<double> all_slopes;
  for (const auto& current : inputs.currents) {
    levels.push_back(running_mean(current, kLevelWindowMs / inputs.frame_ms));
    std::vector<double> slope = running_mean(current, kSlopeWindowMs / inputs.frame_ms);
    std::adjacent_difference(slope.begin(), slope.end(), slope.begin());
    slope[0] = 0;
    all_slopes.insert(all_slopes.end(), slope.begin(), slope.end());
    slopes.push_back(std::move(slope));
  }
  keep_excess(levels, 0);
  keep_excess(slopes, mean(all_slopes) + kSlopeThresholdSd * std::sqrt(variance(all_slopes)));
  return {at_best_lag(stimuli, inputs, levels, bin_ms, n_bins),
          at_best_lag(stimuli, inputs, slopes, bin_ms, n_bins)};
}

}  // namespace avisim

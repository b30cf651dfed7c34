#include "coding/reliability.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

void append(std::vector<double>& all, std::span<const double> more) {
  all.insert(all.end(), more.begin(), more.end());
}

/// What trial-to-trial noise adds to the variance of a stimulus's PSTH, per trial.
struct Noise {
  double in_a_bin = 0;
  double in_the_mean = 0;
};

Noise noise_of(const StimulusTrials& trials, std::span<const double> psth, double bin_ms) {
  const std::size_t n_trials = trials.trains.size();
  Noise noise;
  for (std::size_t trial = 0; trial < n_trials; ++trial) {
    std::vector<double> residue = binned_hz(trials, bin_ms, trial, n_trials);
    for (std::size_t bin = 0; bin < psth.size(); ++bin) {
      residue[bin] -= psth[bin];
    }
    const double offset = mean(residue);
    noise.in_a_bin += (variance(residue) + offset * offset) / static_cast<double>(n_trials - 1);
    noise.in_the_mean += offset * offset / static_cast<double>(n_trials - 1);
  }
  return noise;
}

}  // namespace

Bins whole_bins(const StimulusTrials& trials, double bin_ms) {
  require_within("bin_ms", bin_ms, 1e-3, 1e9);
  const Interval shared = trials.shared_interval();
  const double count = std::floor((shared.length_ms() + kEdgeSlackMs) / bin_ms);
  return {shared.start_ms, static_cast<std::size_t>(std::max(count, 0.0))};
}

std::vector<double> binned_hz(const StimulusTrials& trials, double bin_ms, std::size_t first,
                              std::size_t step) {
  const Bins bins = whole_bins(trials, bin_ms);
  if (bins.count == 0) {
    return {};
  }
  std::vector<Train> chosen;
  for (std::size_t trial = first; trial < trials.trains.size(); trial += step) {
    chosen.push_back(trials.trains[trial]);
  }
  return psth_hz(chosen, bins.start_ms, bins.start_ms + static_cast<double>(bins.count) * bin_ms,
                 bin_ms);
}

std::vector<double> smoothed(std::span<const double> values) {
  constexpr std::ptrdiff_t kReach = 4;
  std::array<double, 2 * kReach + 1> weights{};
  for (std::ptrdiff_t lag = -kReach; lag <= kReach; ++lag) {
    weights[static_cast<std::size_t>(lag + kReach)] =
        std::exp(-0.5 * static_cast<double>(lag * lag));
  }
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  const std::ptrdiff_t size = std::ssize(values);
  std::vector<double> out(values.size());
  for (std::ptrdiff_t bin = 0; bin < size; ++bin) {
    for (std::ptrdiff_t lag = -kReach; lag <= kReach; ++lag) {
      std::ptrdiff_t source = bin + lag;
      while (source < 0 || source >= size) {
        source = (source < 0 ? -1 : 2 * size - 1) - source;
      }
      out[static_cast<std::size_t>(bin)] += weights[static_cast<std::size_t>(lag + kReach)] / sum *
                                            values[static_cast<std::size_t>(source)];
    }
  }
  return out;
}

double even_odd_correlation(std::span<const StimulusTrials> stimuli, double bin_ms) {
  std::vector<double> even;
  std::vector<double> odd;
  for (const StimulusTrials& trials : stimuli) {
    if (trials.trains.size() >= 2) {
      append(even, smoothed(binned_hz(trials, bin_ms, 0, 2)));
      append(odd, smoothed(binned_hz(trials, bin_ms, 1, 2)));
    }
  }
  return correlation(even, odd);
}

double cc_max(std::span<const StimulusTrials> stimuli, double bin_ms) {
  std::vector<double> all;
  double summed_noise = 0;
  double noise_of_sum = 0;
  for (const StimulusTrials& trials : stimuli) {
    const std::vector<double> psth = binned_hz(trials, bin_ms);
    if (trials.trains.size() < 2 || psth.empty()) {
      continue;
    }
    append(all, psth);
    const auto n_bins = static_cast<double>(psth.size());
    const auto n_trials = static_cast<double>(trials.trains.size());
    const Noise noise = noise_of(trials, psth, bin_ms);
    summed_noise += n_bins * noise.in_a_bin / n_trials;
    noise_of_sum += n_bins * n_bins * noise.in_the_mean / n_trials;
  }
  const auto n_bins = static_cast<double>(all.size());
  const double power = variance(all);
  const double signal = power - summed_noise / n_bins + noise_of_sum / (n_bins * n_bins);
  return signal > 1e-12 * power && power > 0 ? std::sqrt(signal / power) : kUndefined;
}

double psth_correlation(std::span<const StimulusTrials> stimuli,
                        std::span<const std::span<const double>> predictions, double bin_ms,
                        bool smooth) {
  require(predictions.size() == stimuli.size(), "there are ", predictions.size(),
          " predictions for ", stimuli.size(), " stimuli; give one for each");
  std::vector<double> observed;
  std::vector<double> predicted;
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    const std::vector<double> psth = binned_hz(stimuli[i], bin_ms);
    require(predictions[i].size() >= psth.size(), "prediction ", i, " has ", predictions[i].size(),
            " bins, but its stimulus has ", psth.size(), " of ", bin_ms, " ms; give a value a bin");
    const std::span<const double> prediction = predictions[i].first(psth.size());
    append(observed, smooth ? smoothed(psth) : psth);
    append(predicted, smooth ? smoothed(prediction) : prediction);
  }
  return correlation(observed, predicted);
}

}  // namespace avisim

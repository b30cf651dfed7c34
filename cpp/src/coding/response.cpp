#include "avisim/coding/response.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "coding/heard.hpp"
#include "coding/reliability.hpp"
#include "core/random.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

constexpr int kPermutations = 999;
constexpr double kRounding = 1e-9;
constexpr double kLatestMs = 200, kLatencyBinMs = 0.5, kFollowingMs = 5;
constexpr std::array kLatencyWindowsMs = {5.0, 10.0, 20.0, 50.0};
/// In the standard errors of a window's count. About one cell in 200 passes it somewhere by chance.
constexpr double kLatencyZ = 4;

/// The spikes of one stretch of one trial.
struct Sample {
  double count, length_ms;
};

Sample sample_of(Train train, const Interval& stretch) {
  return {static_cast<double>(spikes_within(train, stretch.start_ms, stretch.stop_ms).size()),
          stretch.length_ms()};
}

std::vector<Sample> samples_of(const StimulusTrials& trials) {
  std::vector<Sample> found;
  for (std::size_t i = 0; i < trials.trains.size(); ++i) {
    if (trials.recorded[i].length_ms() > 0) {
      found.push_back(sample_of(trials.trains[i], trials.recorded[i]));
    }
  }
  return found;
}

/// Spikes a ms, with a variance that allows for any noise within a sample.
struct Rate {
  explicit Rate(std::span<const Sample> samples) {
    for (const Sample& each : samples) {
      count += each.count;
      length_ms += each.length_ms;
    }
    per_ms = count / length_ms;
    for (const Sample& each : samples) {
      const double miss = (each.count - per_ms * each.length_ms) / length_ms;
      variance += miss * miss;
    }
  }

  double count = 0, length_ms = 0, per_ms = 0, variance = 0;
};

template <class Draw>
double permutation_p(double observed, const Draw& draw) {
  int n_as_large = 1;
  for (int i = 0; i < kPermutations; ++i) {
    n_as_large += draw() >= observed - kRounding * std::abs(observed) ? 1 : 0;
  }
  return n_as_large / (kPermutations + 1.0);
}

/// The statistic is studentised, since the two kinds of sample differ in length.
double rate_p_of(std::vector<Sample> all, std::span<const Sample> driven, RandomStream random) {
  const std::size_t n_spontaneous = all.size();
  all.insert(all.end(), driven.begin(), driven.end());
  const auto statistic = [&] {
    const std::span<const Sample> both = all;
    const Rate first(both.first(n_spontaneous)), second(both.last(driven.size()));
    return std::abs(first.per_ms - second.per_ms) /
           std::sqrt(first.variance + second.variance + 1e-300);
  };
  const double observed = statistic();
  return permutation_p(observed, [&] {
    random.shuffle(all);
    return statistic();
  });
}

/// The bin of each spike of each trial.
struct BinnedTrials {
  std::size_t n_bins;
  std::vector<std::vector<std::size_t>> trains;
};

std::vector<BinnedTrials> binned(std::span<const StimulusTrials> stimuli, double bin_ms) {
  std::vector<BinnedTrials> found;
  for (const StimulusTrials& trials : stimuli) {
    const StimulusTrials used = psth_trials(trials, bin_ms, 0);
    if (!shows_noise(used, bin_ms)) {
      continue;
    }
    BinnedTrials& own = found.emplace_back(BinnedTrials{whole_bins(used, bin_ms).count, {}});
    for (std::size_t trial = 0; trial < used.trains.size(); ++trial) {
      const std::vector<double> hz = binned_hz(used, bin_ms, trial, used.trains.size());
      std::vector<std::size_t>& bins = own.trains.emplace_back();
      for (std::size_t bin = 0; bin < hz.size(); ++bin) {
        bins.insert(bins.end(), static_cast<std::size_t>(std::lround(hz[bin] * bin_ms / 1000)),
                    bin);
      }
    }
  }
  return found;
}

/// The sum, over each trial's bins, of its count times the mean count of the other trials there.
/// `shift_of` turns each trial round by some bins.
template <class Shift>
double coincidences(std::span<const BinnedTrials> stimuli, const Shift& shift_of) {
  double sum = 0;
  std::vector<std::size_t> earlier;
  for (const auto& [n_bins, trains] : stimuli) {
    earlier.assign(n_bins, 0);
    std::size_t n_pairs = 0;
    for (const std::vector<std::size_t>& train : trains) {
      const std::size_t shift = shift_of(n_bins);
      const auto moved = [&](std::size_t bin) {
        return bin + shift - (bin + shift < n_bins ? 0 : n_bins);
      };
      for (const std::size_t bin : train) {
        n_pairs += earlier[moved(bin)];
      }
      for (const std::size_t bin : train) {
        ++earlier[moved(bin)];
      }
    }
    sum += 2 * static_cast<double>(n_pairs) / static_cast<double>(trains.size() - 1);
  }
  return sum;
}

void measure_timing(std::span<const BinnedTrials> stimuli, RandomStream random,
                    ResponseMetrics& metrics) {
  double n_bins = 0, n_spikes = 0, squares = 0;
  for (const BinnedTrials& trials : stimuli) {
    for (const std::vector<std::size_t>& train : trials.trains) {
      n_bins += static_cast<double>(trials.n_bins);
      n_spikes += static_cast<double>(train.size());
      for (const std::size_t bin : train) {
        squares += static_cast<double>(std::ranges::equal_range(train, bin).size());
      }
    }
  }
  const double observed = coincidences(stimuli, [](std::size_t) { return std::size_t{0}; });
  const double of_the_mean = n_spikes * n_spikes / n_bins;
  if (squares > of_the_mean) {
    metrics.reliability = (observed - of_the_mean) / (squares - of_the_mean);
  }
  metrics.timing_p = permutation_p(observed, [&] {
    return coincidences(stimuli, [&](std::size_t n) { return random.below(n); });
  });
}

/// The root of the Poisson deviance, with the sign of the excess.
double z_of(double count, double expected) {
  const double half = (count > 0 ? count * std::log(count / expected) : 0) - count + expected;
  return std::copysign(std::sqrt(2 * std::max(half, 0.0)), count - expected);
}

/// The first window with too many or too few spikes shows that the response has begun. The latency
/// is then the most likely time of a change before it (after Friedman and Priebe 1998).
std::optional<double> latency_of(std::span<const StimulusTrials> stimuli, const Rate& spontaneous) {
  const auto n_bins = static_cast<std::size_t>(kLatestMs / kLatencyBinMs);
  std::vector<double> counts(n_bins + 1), trial_ms(n_bins + 1);
  for (const StimulusTrials& trials : stimuli) {
    for (std::size_t i = 0; i < trials.trains.size(); ++i) {
      for (std::size_t bin = 1; bin <= n_bins; ++bin) {
        const Interval so_far{0, kLatencyBinMs * static_cast<double>(bin)};
        if (const Interval heard = trials.recorded[i].overlap(so_far); heard.length_ms() > 0) {
          counts[bin] += sample_of(trials.trains[i], heard).count;
          trial_ms[bin] += heard.length_ms();
        }
      }
    }
  }
  const double per_ms = (spontaneous.count + 0.5) / spontaneous.length_ms;
  // A cell that bursts has noisier counts than a Poisson process.
  const double fano = std::max(spontaneous.variance * spontaneous.length_ms / per_ms, 1.0);
  const auto z_between = [&](std::size_t first, std::size_t end) {
    const double ms = trial_ms[end] - trial_ms[first];
    const double noise = fano * (1 + ms / spontaneous.length_ms);
    return ms > 0 ? z_of(counts[end] - counts[first], per_ms * ms) / std::sqrt(noise) : 0;
  };
  const auto bins_in = [](double ms) { return static_cast<std::size_t>(ms / kLatencyBinMs); };
  for (std::size_t end = 1; end <= n_bins; ++end) {
    for (const double window_ms : kLatencyWindowsMs) {
      const double z = z_between(end - std::min(bins_in(window_ms), end), end);
      if (std::abs(z) > kLatencyZ) {
        std::vector<double> evidence(end);
        for (std::size_t first = 0; first < end; ++first) {
          evidence[first] = z * z_between(first, std::min(end + bins_in(kFollowingMs), n_bins));
        }
        return kLatencyBinMs *
               static_cast<double>(std::ranges::max_element(evidence) - evidence.begin());
      }
    }
  }
  return std::nullopt;
}

std::vector<Sample> spontaneous_samples(std::span<const CodingStimulus> stimuli,
                                        const HeardTrials& heard,
                                        std::span<const CodingStimulus> silences,
                                        double baseline_ms) {
  std::vector<Sample> found;
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    StimulusTrials before = heard.stimuli()[i];
    std::ranges::transform(
        stimuli[i].trials, before.recorded.begin(), [&](const CodingTrial& each) {
          return Interval{each.start_ms, each.stop_ms}.overlap({-baseline_ms, 0});
        });
    std::ranges::copy(samples_of(before), std::back_inserter(found));
  }
  if (!silences.empty()) {
    const HeardTrials silent(silences);
    for (const StimulusTrials& trials : silent.stimuli()) {
      std::ranges::copy(samples_of(trials), std::back_inserter(found));
    }
  }
  return found;
}

}  // namespace

ResponseMetrics response_metrics(std::span<const CodingStimulus> stimuli,
                                 std::span<const CodingStimulus> silences,
                                 const ResponseSettings& settings) {
  require_non_negative("baseline_ms", settings.baseline_ms);
  require_within("bin_ms", settings.bin_ms, 1e-3, 1e9);
  const HeardTrials heard(stimuli);
  const auto stream = [&](std::uint32_t test) {
    return RandomStream(settings.seed, Purpose::response_test, {test, 0, 0});
  };
  ResponseMetrics metrics;
  std::vector<Sample> driven;
  for (const StimulusTrials& trials : heard.stimuli()) {
    std::vector<double>& rates_hz = metrics.trial_rates_hz.emplace_back();
    for (const Sample& each : samples_of(trials)) {
      driven.push_back(each);
      rates_hz.push_back(1000 * each.count / each.length_ms);
    }
  }
  const std::vector<Sample> silent =
      spontaneous_samples(stimuli, heard, silences, settings.baseline_ms);
  metrics.driven_hz = defined(1000 * Rate(driven).per_ms);
  metrics.spontaneous_hz = defined(1000 * Rate(silent).per_ms);
  if (silent.size() > 1 && driven.size() > 1) {
    metrics.p = metrics.rate_p = rate_p_of(silent, driven, stream(0));
    metrics.latency_ms = latency_of(heard.stimuli(), Rate(silent));
  }
  if (const auto repeated = binned(heard.stimuli(), settings.bin_ms); !repeated.empty()) {
    measure_timing(repeated, stream(1), metrics);
    const double timing_p = metrics.timing_p.value_or(1);
    metrics.p = metrics.p ? std::min(2 * std::min(*metrics.p, timing_p), 1.0) : timing_p;
  }
  return metrics;
}

}  // namespace avisim

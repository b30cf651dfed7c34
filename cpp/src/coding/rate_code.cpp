#include "coding/rate_code.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "core/random.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

constexpr std::uint32_t kNullDraws = 20;

double rate_hz(Train train, const Interval& interval) {
  const auto count = spikes_within(train, interval.start_ms, interval.stop_ms).size();
  return 1000 * static_cast<double>(count) / interval.length_ms();
}

/// Calls `rate(rendition, trial)` for each trial that covers a rendition, and gathers the answers.
template <class Rate>
SyllableRates gather(std::span<const StimulusTrials> stimuli, std::span<const Rendition> renditions,
                     const Rate& rate) {
  SyllableRates rates;
  for (const Rendition& rendition : renditions) {
    require_positive("a syllable's length (ms)", rendition.interval.length_ms());
    rates.resize(std::max(rates.size(), rendition.syllable + 1));
    const StimulusTrials& trials = stimuli[rendition.stimulus];
    for (std::size_t trial = 0; trial < trials.trains.size(); ++trial) {
      if (trials.recorded[trial].covers(rendition.interval)) {
        rates[rendition.syllable].push_back(rate(rendition, trials.trains[trial]));
      }
    }
  }
  return rates;
}

void drop_unheard(SyllableRates& rates) {
  std::erase_if(rates, [](const std::vector<double>& each) { return each.empty(); });
}

double activity_fraction(std::span<const double> rates) {
  const double level = mean(rates);
  if (rates.size() < 2 || level == 0) {
    return kUndefined;
  }
  const double spread = variance(rates);
  return spread / (spread + level * level) / (1 - 1 / static_cast<double>(rates.size()));
}

Matrix distribution_of(const SyllableRates& rates, std::size_t n_bins, double low, double high) {
  Matrix shares(rates.size(), n_bins);
  const auto bins = static_cast<double>(n_bins);
  const double per_hz = high > low ? bins / (high - low) : 0;
  for (std::size_t syllable = 0; syllable < rates.size(); ++syllable) {
    for (const double rate : rates[syllable]) {
      // A rate that is on an edge but for rounding goes up, as one exactly on it does.
      const double place = std::clamp((rate - low) * per_hz + 1e-9, 0.0, bins - 1);
      ++shares(syllable, static_cast<std::size_t>(place));
    }
    for (double& share : shares.row(syllable)) {
      share /= static_cast<double>(rates[syllable].size());
    }
  }
  return shares;
}

/// With a finite `n_samples`, this adds the Miller-Madow term.
double entropy_bits(std::span<const double> shares, double n_samples) {
  double nats = 0;
  double occupied = 0;
  for (const double share : shares) {
    if (share > 0) {
      nats -= share * std::log(share);
      ++occupied;
    }
  }
  return occupied > 1 ? (nats + (occupied - 1) / (2 * n_samples)) / std::numbers::ln2 : 0;
}

Information information_of(const Matrix& shares, const SyllableRates& rates, bool miller_madow) {
  const double unlimited = std::numeric_limits<double>::infinity();
  const auto n_syllables = static_cast<double>(shares.rows);
  std::vector<double> overall(shares.cols);
  double noise = 0;
  double n_all = 0;
  for (std::size_t syllable = 0; syllable < shares.rows; ++syllable) {
    const auto n_samples = static_cast<double>(rates[syllable].size());
    n_all += n_samples;
    noise += entropy_bits(shares.row(syllable), miller_madow ? n_samples : unlimited) / n_syllables;
    for (std::size_t bin = 0; bin < shares.cols; ++bin) {
      overall[bin] += shares(syllable, bin) / n_syllables;
    }
  }
  const double total = entropy_bits(overall, miller_madow ? n_all : unlimited);
  return {total, noise, total - noise, total > 0 ? 1 - noise / total : kUndefined};
}

/// Rates in windows as long as the syllables, but anywhere in the song of any trial. They keep what
/// a syllable's length and few trials do to its rates, and lose what the sound does.
class RandomWindows {
 public:
  RandomWindows(std::span<const StimulusTrials> stimuli, std::span<const Rendition> renditions) {
    const double never = std::numeric_limits<double>::infinity();
    std::vector<Interval> sung(stimuli.size(), {never, -never});
    for (const Rendition& rendition : renditions) {
      Interval& span = sung[rendition.stimulus];
      span = {std::min(span.start_ms, rendition.interval.start_ms),
              std::max(span.stop_ms, rendition.interval.stop_ms)};
    }
    for (std::size_t stimulus = 0; stimulus < stimuli.size(); ++stimulus) {
      const StimulusTrials& trials = stimuli[stimulus];
      for (std::size_t trial = 0; trial < trials.trains.size(); ++trial) {
        longest_first_.push_back(
            {trials.trains[trial], sung[stimulus].overlap(trials.recorded[trial])});
      }
    }
    std::stable_sort(longest_first_.begin(), longest_first_.end(),
                     [](const Song& first, const Song& second) {
                       return first.interval.length_ms() > second.interval.length_ms();
                     });
  }

  double draw_rate_hz(double length_ms, RandomStream& random) const {
    const auto too_short =
        std::partition_point(longest_first_.begin(), longest_first_.end(), [&](const Song& song) {
          return song.interval.length_ms() >= length_ms - 2 * kEdgeSlackMs;
        });
    const auto n_fit = static_cast<std::size_t>(too_short - longest_first_.begin());
    const Song& song = longest_first_[random.below(std::max<std::size_t>(n_fit, 1))];
    const double start = random.uniform(song.interval.start_ms, song.interval.stop_ms - length_ms);
    return rate_hz(song.train, {start, start + length_ms});
  }

 private:
  struct Song {
    Train train;
    Interval interval;
  };
  std::vector<Song> longest_first_;
};

/// The share of the total entropy that passes for noise when the sound has no effect.
double null_noise_share(std::span<const StimulusTrials> stimuli,
                        std::span<const Rendition> renditions, const RateCode& code,
                        std::uint64_t seed) {
  const RandomWindows windows(stimuli, renditions);
  double noise = 0;
  double total = 0;
  for (std::uint32_t draw = 0; draw < kNullDraws; ++draw) {
    RandomStream random(seed, Purpose::random_windows, {draw});
    SyllableRates rates = gather(stimuli, renditions, [&](const Rendition& rendition, Train) {
      return windows.draw_rate_hz(rendition.interval.length_ms(), random);
    });
    drop_unheard(rates);
    const Matrix shares =
        distribution_of(rates, code.distribution.cols, code.lowest_hz, code.highest_hz);
    const Information null = information_of(shares, rates, true);
    noise += null.noise_entropy;
    total += null.total_entropy;
  }
  return noise > 0 ? noise / total : kUndefined;
}

}  // namespace

double mean_rate_hz(std::span<const StimulusTrials> stimuli) {
  std::size_t n_spikes = 0;
  double total_ms = 0;
  for (const StimulusTrials& trials : stimuli) {
    for (std::size_t trial = 0; trial < trials.trains.size(); ++trial) {
      const Interval& recorded = trials.recorded[trial];
      n_spikes += spikes_within(trials.trains[trial], recorded.start_ms, recorded.stop_ms).size();
      total_ms += recorded.length_ms();
    }
  }
  return total_ms > 0 ? 1000 * static_cast<double>(n_spikes) / total_ms : kUndefined;
}

SyllableRates syllable_rates(std::span<const StimulusTrials> stimuli,
                             std::span<const Rendition> renditions) {
  return gather(stimuli, renditions, [](const Rendition& rendition, Train train) {
    return rate_hz(train, rendition.interval);
  });
}

RateCode rate_code(std::span<const StimulusTrials> stimuli, std::span<const Rendition> renditions,
                   std::size_t n_bins, bool from_zero, std::uint64_t seed) {
  require_within("bins", static_cast<double>(n_bins), 2, 10000);
  SyllableRates rates = syllable_rates(stimuli, renditions);
  drop_unheard(rates);
  RateCode code;
  if (rates.empty()) {
    code.distribution = Matrix(0, n_bins);
    return code;
  }
  code.lowest_hz = from_zero ? 0 : rates[0][0];
  for (const std::vector<double>& each : rates) {
    const auto [lowest, highest] = std::minmax_element(each.begin(), each.end());
    code.lowest_hz = std::min(code.lowest_hz, *lowest);
    code.highest_hz = std::max(code.highest_hz, *highest);
    code.mean_rates_hz.push_back(mean(each));
  }
  if (code.highest_hz - code.lowest_hz < 1e-9 * code.highest_hz) {
    code.highest_hz = code.lowest_hz;  // Rounding in the syllables' lengths is no signal.
  }
  code.selectivity = activity_fraction(code.mean_rates_hz);
  code.distribution = distribution_of(rates, n_bins, code.lowest_hz, code.highest_hz);
  code.plain = information_of(code.distribution, rates, false);

  const Information adjusted = information_of(code.distribution, rates, true);
  if (adjusted.total_entropy == 0) {
    code.corrected = adjusted;
    return code;
  }
  const double noise = adjusted.noise_entropy / null_noise_share(stimuli, renditions, code, seed);
  const double total = adjusted.total_entropy;
  code.corrected = {total, noise, total - noise, 1 - noise / total};
  return code;
}

}  // namespace avisim

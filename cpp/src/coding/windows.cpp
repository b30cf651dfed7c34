#include "coding/windows.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>

namespace avisim {
namespace {

// A trial that misses an end of its stimulus by a sample at 10 kHz has only been rounded.
constexpr double kRoundingMs = 0.1;

}  // namespace

Interval heard_interval(const Interval& recorded, double duration_ms) {
  const double start_ms = std::clamp(recorded.start_ms, 0.0, duration_ms);
  const double stop_ms = std::clamp(recorded.stop_ms, 0.0, duration_ms);
  return {start_ms < kRoundingMs ? 0 : start_ms,
          duration_ms - stop_ms < kRoundingMs ? duration_ms : stop_ms};
}

std::vector<Interval> heard_intervals(const CodingStimulus& stimulus) {
  std::vector<Interval> heard;
  heard.reserve(stimulus.trials.size());
  for (const CodingTrial& trial : stimulus.trials) {
    heard.push_back(heard_interval({trial.start_ms, trial.stop_ms}, stimulus.duration_ms));
  }
  return heard;
}

std::optional<Interval> best_window(std::span<const std::vector<Interval>> groups,
                                    std::size_t fewest) {
  std::set<double> starts_ms;
  for (const std::vector<Interval>& group : groups) {
    for (const Interval& interval : group) {
      starts_ms.insert(interval.start_ms);
    }
  }
  const double never = std::numeric_limits<double>::infinity();
  std::optional<Interval> best;
  double most_ms = 0;
  for (const double start_ms : starts_ms) {
    // The stops of the trials that have begun by then, and the latest that every group allows.
    std::vector<double> stops_ms;
    double latest_ms = never;
    for (const std::vector<Interval>& group : groups) {
      std::vector<double> own_ms;
      for (const Interval& interval : group) {
        if (interval.start_ms <= start_ms) {
          own_ms.push_back(interval.stop_ms);
        }
      }
      std::ranges::sort(own_ms, std::greater<>());
      const std::size_t needed = std::max<std::size_t>(std::min(fewest, group.size()), 1);
      latest_ms = std::min(latest_ms, own_ms.size() < needed ? -never : own_ms[needed - 1]);
      stops_ms.insert(stops_ms.end(), own_ms.begin(), own_ms.end());
    }
    std::ranges::sort(stops_ms);
    for (std::size_t i = 0; i < stops_ms.size() && stops_ms[i] <= latest_ms; ++i) {
      const double held_ms = (stops_ms[i] - start_ms) * static_cast<double>(stops_ms.size() - i);
      if (held_ms > most_ms) {
        best = {start_ms, stops_ms[i]};
        most_ms = held_ms;
      }
    }
  }
  return best;
}

PsthWindow psth_window(const std::vector<Interval>& heard, double bin_ms, double origin_ms) {
  // Reliability takes two trials, so a window that two cover comes first.
  std::optional<Interval> best = best_window({&heard, 1}, 2);
  if (!best) {
    best = best_window({&heard, 1});
  }
  const Interval window = best.value_or(Interval{});
  const double first = std::ceil((window.start_ms - origin_ms - kEdgeSlackMs) / bin_ms);
  const double last = std::floor((window.stop_ms - origin_ms + kEdgeSlackMs) / bin_ms);
  PsthWindow found{window, {origin_ms + bin_ms * first, origin_ms + bin_ms * last}, {}};
  for (const Interval& interval : heard) {
    found.is_used.push_back(!best || interval.covers(window));
  }
  return found;
}

std::vector<Rendition> renditions_of(std::span<const CodingStimulus> stimuli) {
  std::vector<Rendition> renditions;
  std::size_t n_distinct = 0;
  for (std::size_t stimulus = 0; stimulus < stimuli.size(); ++stimulus) {
    std::map<std::string, std::size_t> numbers;
    for (const CodingSyllable& syllable : stimuli[stimulus].syllables) {
      if (syllable.label.empty() || !numbers.contains(syllable.label)) {
        numbers[syllable.label] = n_distinct++;
      }
      renditions.push_back(
          {stimulus, numbers[syllable.label], {syllable.onset_ms, syllable.offset_ms}});
    }
  }
  if (renditions.empty()) {
    for (std::size_t stimulus = 0; stimulus < stimuli.size(); ++stimulus) {
      // Where the trials' lengths vary a little, only the longest would cover the whole stimulus.
      const std::vector<Interval> heard = heard_intervals(stimuli[stimulus]);
      const Interval whole{0, stimuli[stimulus].duration_ms};
      renditions.push_back({stimulus, stimulus, best_window({&heard, 1}).value_or(whole)});
    }
  }
  return renditions;
}

bool has_another_step(double stop_ms, double step_ms, const std::vector<Interval>& heard,
                      double duration_ms, double recorded_until_ms) {
  constexpr double kShortestShare = 0.9;
  constexpr double kLongestShare = 1.5;
  // A recipe may add a tail of silence.
  constexpr double kTailMs = 100;
  const double needed_ms = best_window({&heard, 1}).value_or(Interval{}).stop_ms;
  const bool too_long = stop_ms > kLongestShare * duration_ms + kTailMs + step_ms;
  return stop_ms + step_ms < kShortestShare * needed_ms ||
         (too_long && std::abs(stop_ms - recorded_until_ms) > step_ms);
}

}  // namespace avisim

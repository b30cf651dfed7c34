#include "coding/heard.hpp"

#include "coding/reliability.hpp"
#include "coding/windows.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

void require_usable(const CodingStimulus& stimulus, const std::string& name) {
  require_positive(name + ": duration_ms", stimulus.duration_ms);
  require(!stimulus.trials.empty(), name, " has no trials; leave it out");
  for (std::size_t i = 0; i < stimulus.trials.size(); ++i) {
    const CodingTrial& trial = stimulus.trials[i];
    require(trial.start_ms < trial.stop_ms, name, ": trial ", i, " runs from ", trial.start_ms,
            " to ", trial.stop_ms, " ms; give a start and a later stop");
    require_all_finite(name + ": trial " + std::to_string(i), trial.spikes_ms);
  }
  for (const CodingSyllable& syllable : stimulus.syllables) {
    const double length_ms = syllable.offset_ms - syllable.onset_ms;
    require(std::isfinite(length_ms) && length_ms > 0, name, ": a syllable runs from ",
            syllable.onset_ms, " to ", syllable.offset_ms, " ms; give an onset and a later offset");
  }
}

}  // namespace

HeardTrials::HeardTrials(std::span<const CodingStimulus> stimuli) {
  require(!stimuli.empty(), "there are no stimuli; give one or more");
  for (const CodingStimulus& stimulus : stimuli) {
    require_usable(stimulus, concat("stimulus ", stimuli_.size()));
    StimulusTrials& trials = stimuli_.emplace_back();
    trials.recorded = heard_intervals(stimulus);
    for (const CodingTrial& trial : stimulus.trials) {
      trials.trains.emplace_back(sorted_.emplace_back(sorted_train(trial.spikes_ms)));
    }
  }
}

std::optional<Interval> HeardTrials::best_window() const {
  std::vector<std::vector<Interval>> groups(stimuli_.size());
  std::ranges::transform(stimuli_, groups.begin(), &StimulusTrials::recorded);
  return avisim::best_window(groups);
}

std::vector<StimulusTrials> HeardTrials::covering(const Interval& window) const {
  std::vector<StimulusTrials> used;
  for (const StimulusTrials& trials : stimuli_) {
    StimulusTrials& own = used.emplace_back();
    for (std::size_t trial = 0; trial < trials.trains.size(); ++trial) {
      if (trials.recorded[trial].covers(window)) {
        own.trains.push_back(spikes_within(trials.trains[trial], window.start_ms, window.stop_ms));
        own.recorded.push_back(window);
      }
    }
  }
  return used;
}

StimulusTrials psth_trials(const StimulusTrials& trials, double bin_ms, double origin_ms) {
  const PsthWindow found = psth_window(trials.recorded, bin_ms, origin_ms);
  StimulusTrials used;
  for (std::size_t trial = 0; trial < trials.trains.size(); ++trial) {
    if (found.is_used[trial]) {
      used.trains.push_back(trials.trains[trial]);
      used.recorded.push_back(found.bins);
    }
  }
  return used;
}

bool shows_noise(const StimulusTrials& used, double bin_ms) {
  return used.trains.size() >= 2 && whole_bins(used, bin_ms).count > 0;
}

}  // namespace avisim

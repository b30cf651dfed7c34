#pragma once

#include <cmath>
#include <deque>
#include <optional>

#include "avisim/coding/coding.hpp"
#include "coding/trials.hpp"

namespace avisim {

inline std::optional<double> defined(double value) {
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

/// Checks the stimuli, and holds their sorted trains with the time that each was heard.
class HeardTrials {
 public:
  explicit HeardTrials(std::span<const CodingStimulus> stimuli);
  HeardTrials(const HeardTrials&) = delete;
  HeardTrials& operator=(const HeardTrials&) = delete;

  const std::vector<StimulusTrials>& stimuli() const { return stimuli_; }

  /// The window with the most time in the trials that cover it, among which is one of each
  /// stimulus.
  std::optional<Interval> best_window() const;
  /// The trials that cover the window, with their spikes in it.
  std::vector<StimulusTrials> covering(const Interval& window) const;

 private:
  std::deque<std::vector<double>> sorted_;
  std::vector<StimulusTrials> stimuli_;
};

/// The trials that make a stimulus's PSTH, which all get one window of whole bins.
StimulusTrials psth_trials(const StimulusTrials& trials, double bin_ms, double origin_ms);
bool shows_noise(const StimulusTrials& used, double bin_ms);

}  // namespace avisim

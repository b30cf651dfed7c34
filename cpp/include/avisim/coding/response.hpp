#pragma once

// Whether and how a cell responds to sound at all. docs/groups.md defines each metric, and
// coding.hpp says what is refused.

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "avisim/coding/coding.hpp"

namespace avisim {

struct ResponseSettings {
  /// How much of a trial's recording before the onset counts as spontaneous, at most.
  double baseline_ms = 1000;
  /// The width of the bins in which trials are compared.
  double bin_ms = 10;
  /// Keys the permutations.
  std::uint64_t seed = 0;
};

struct ResponseMetrics {
  /// Before the onsets and in the silences, and while the stimuli play.
  std::optional<double> spontaneous_hz;
  std::optional<double> driven_hz;
  /// The mean correlation between two trials of one stimulus.
  std::optional<double> reliability;
  /// The chances that a cell which ignores sound would change its rate as much, or repeat its
  /// timing as well; and the lesser of them, corrected for their number.
  std::optional<double> rate_p;
  std::optional<double> timing_p;
  std::optional<double> p;
  /// When the rate first leaves the spontaneous one, if that is within 200 ms of the onset.
  std::optional<double> latency_ms;
  /// For each stimulus, the rate in Hz of each trial that covers some of it.
  std::vector<std::vector<double>> trial_rates_hz;
};

/// The spontaneous rate needs trials whose `start_ms` is below 0, or some `silences`.
ResponseMetrics response_metrics(std::span<const CodingStimulus> stimuli,
                                 std::span<const CodingStimulus> silences = {},
                                 const ResponseSettings& settings = {});

}  // namespace avisim

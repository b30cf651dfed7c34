#pragma once

#include <span>
#include <vector>

#include "coding/trials.hpp"

namespace avisim {

// These use the whole bins of each stimulus's `shared_interval`, and join the stimuli end to end.

/// The edges of those bins, as the first one's start and their number.
struct Bins {
  double start_ms = 0;
  std::size_t count = 0;
};
Bins whole_bins(const StimulusTrials& trials, double bin_ms);

/// The mean rate in Hz of every `step`-th trial from `first` on.
std::vector<double> binned_hz(const StimulusTrials& trials, double bin_ms, std::size_t first = 0,
                              std::size_t step = 1);

/// A Gaussian of SD one bin, with the ends reflected.
std::vector<double> smoothed(std::span<const double> values);

/// Pearson's r between the smoothed PSTHs of the even and the odd trials, over the stimuli that
/// have both.
double even_odd_correlation(std::span<const StimulusTrials> stimuli, double bin_ms);

/// The highest r with the PSTH that a perfect model can expect (Schoppe et al. 2016), over the
/// stimuli with repeated trials.
double cc_max(std::span<const StimulusTrials> stimuli, double bin_ms);

/// Pearson's r of the PSTH with a prediction for each stimulus, which may run on past its bins.
double psth_correlation(std::span<const StimulusTrials> stimuli,
                        std::span<const std::span<const double>> predictions, double bin_ms,
                        bool smooth);

}  // namespace avisim

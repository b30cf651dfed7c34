#pragma once

// What one cell's spikes tell about the stimuli that it heard. docs/coding.md defines each metric.
// Times count from the stimulus's onset, and only the time during which the stimulus played and the
// trial was recorded is used. A value that the data do not define is left empty.
//
// Each function throws InputError if there is no stimulus, if one has no trial, if a spike time is
// not finite, if a stimulus, trial or syllable has no length, or if a setting is out of range.

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// The spikes may come in any order. They were recorded from `start_ms` up to `stop_ms`, which by
/// default is the whole stimulus.
struct CodingTrial {
  std::vector<double> spikes_ms;
  double start_ms = 0;
  double stop_ms = std::numeric_limits<double>::infinity();
};

/// Syllables of one stimulus with the same label are repeats. One without a label stands alone.
struct CodingSyllable {
  double onset_ms = 0;
  double offset_ms = 0;
  std::string label = {};
};

struct CodingStimulus {
  double duration_ms = 0;
  std::vector<CodingTrial> trials;
  /// The rate metrics leave out a stimulus with none. If no stimulus has any, each counts as one.
  std::vector<CodingSyllable> syllables = {};
};

struct CodingSettings {
  /// The number of equal bins for the syllable rates, from 2 to 10000. The papers use 15 for
  /// simulated cells and 10 for recorded ones.
  std::size_t n_bins = 15;
  /// Whether those bins start at 0 Hz, and not at the lowest rate.
  bool from_zero = false;
  /// The width of the bins of the peristimulus time histogram (PSTH).
  double bin_ms = 10;
  /// Keys the randomly placed windows behind the corrections.
  std::uint64_t seed = 0;
};

/// Entropies and mutual information (MI) are in bits.
struct CodingMetrics {
  std::optional<double> rate_hz;
  /// The activity fraction: 0 if all syllables drive the cell alike, and 1 if only one does.
  std::optional<double> selectivity;
  /// Of the binned rates: over all syllables, and within one.
  std::optional<double> total_entropy;
  std::optional<double> noise_entropy;
  /// The total less the noise entropy, and that over the total.
  std::optional<double> mi;
  std::optional<double> efficiency;
  /// The same four without the bias from few trials and from the syllables' lengths.
  std::optional<double> total_entropy_corrected;
  std::optional<double> noise_entropy_corrected;
  std::optional<double> mi_corrected;
  std::optional<double> efficiency_corrected;
  /// Pearson's r between the smoothed PSTHs of the even and the odd trials.
  std::optional<double> even_odd;
  /// The highest r with the PSTH that trial-to-trial noise allows (Schoppe et al. 2016).
  std::optional<double> cc_max;
  /// For each distinct syllable that some trial covers, in the order in which they first occur.
  std::vector<double> mean_rates_hz;
  /// The `n_bins` + 1 edges of the rate bins.
  std::vector<double> edges_hz;
  /// Those syllables by bins: the share of a syllable's rates that lie in each bin.
  Matrix distribution;
  /// Syllable rates that were left out, because their trial does not cover the whole syllable.
  std::size_t n_skipped_rates = 0;
  /// The trials behind `even_odd` and `cc_max`. For each stimulus these take the window with the
  /// most time in the trials that cover it, and they need two such trials.
  std::size_t n_psth_trials = 0;
};

/// How selective, informative and reliable the cell is.
CodingMetrics coding_metrics(std::span<const CodingStimulus> stimuli,
                             const CodingSettings& settings = {});

/// A value for each bin from `start_ms` to the stimulus's end. The scale does not matter.
struct CodingPrediction {
  std::vector<double> values;
  double start_ms = 0;
};

struct PredictionScore {
  /// `r` over `cc_max`. It is empty without a reliable signal, or for a constant prediction.
  std::optional<double> cc_norm;
  /// Pearson's r between the prediction and the PSTH, neither of them smoothed.
  std::optional<double> r;
  std::optional<double> cc_max;
  /// The trials and bins that were used: those of stimuli with two or more trials, in the time that
  /// both the trials and the prediction cover.
  std::size_t n_trials = 0;
  std::size_t n_bins = 0;
};

/// Scores one prediction for each stimulus. It also throws if a value is not finite, or if a
/// prediction is so much shorter or longer than its stimulus that its bins must have another width.
PredictionScore cc_norm(std::span<const CodingStimulus> stimuli,
                        std::span<const CodingPrediction> predictions, double bin_ms = 10);

enum class Decoder : std::uint8_t {
  /// Clusters the trains, and lets each cluster vote for a stimulus.
  kmeans,
  /// Gives each train to the stimulus whose other trains have the nearest mean. A tie is shared.
  templates
};

struct Decoding {
  /// The share of trains that were given their own stimulus.
  double accuracy = 0;
  /// The mean accuracy when the trains' labels are permuted.
  double chance = 0;
  /// The share of permutations, counting the true labels as one, that do as well.
  double p = 1;
  /// How many trains of each stimulus (row) were decoded as each (column). A row's sum is the
  /// number of trials that were used.
  Matrix confusion;
  /// The window that all trains were cut to, so that no stimulus is known by its length.
  double start_ms = 0;
  double stop_ms = 0;
};

/// Tells the stimuli apart by the van Rossum distances between the trains. It takes
/// the window with the most time in the trials that cover it, and leaves out the other trials. Of
/// more than 3000 trains it uses each stimulus's first ones. The seed keys k-means and the
/// permutations. The result is empty if there is one stimulus, no shared time or no repeated trial.
std::optional<Decoding> decode(std::span<const CodingStimulus> stimuli, double tau_ms = 10,
                               std::uint64_t seed = 0, Decoder decoder = Decoder::kmeans);

}  // namespace avisim

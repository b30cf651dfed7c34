#pragma once

// The Poisson GLM of Fehrman et al. (2021). Its rate per ms is
//   exp(rf * stimulus - omega - history . h)
// where h[j] sums exp(-elapsed / tau_ms[j]) over the trial's spikes in earlier bins, and 0 during
// the refractory period.

#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"

namespace avisim {

/// The whole frames from `start_ms` to `stop_ms` are modelled. Earlier spikes count as history.
struct GlmTrial {
  std::vector<double> spikes_ms;
  double start_ms = 0;
  double stop_ms = 0;
};

/// `values` is bands by frames. The first frame starts at `start_ms`, after silence.
struct GlmStimulus {
  Matrix values;
  double start_ms = 0;
  std::vector<GlmTrial> trials;
};

struct GlmShape {
  double frame_ms = 1;
  /// It is shortened, if need be, to divide a frame.
  double bin_ms = 0.5;
  std::size_t n_lags = 50;
  /// Raised cosines over the lags; 0 gives each lag its own weight.
  std::size_t n_basis = 12;
  std::vector<double> tau_ms{10, 200};
  /// The least time between two spikes' bins. A fit shortens it to the longest that its spikes
  /// keep, and returns that in its model.
  double refractory_ms = 2;
};

struct GlmModel {
  GlmShape shape;
  /// Bands by lags.
  Matrix rf;
  double omega = 0;
  std::vector<double> history;
  /// The highest mean count of a bin. At 1, a bin holds one spike or none. Above that, and without
  /// a refractory period, it holds a Poisson count. A fit gives its fullest bin's count.
  std::size_t most_a_bin = 1;
  /// h at the start of a simulated trial; empty is 0. A fit gives its trials' mean.
  std::vector<double> initial_history = {};
};

/// strength (l1_share |k|₁ + (1 - l1_share) |k|² / 2), added to the negative log-likelihood. k is
/// the basis weights, or their two factors at a low rank, for the stimulus divided by its SD.
struct GlmPenalty {
  /// 0 is the full rank.
  std::size_t rank = 0;
  double strength = 1;
  double l1_share = 0;
};

/// Cross-validation in contiguous folds chooses, unless there is one of each. It takes the lowest
/// rank whose best penalty is within a standard error of the best of all.
struct GlmSearch {
  std::vector<std::size_t> ranks{0};
  std::vector<double> strengths{1};
  std::vector<double> l1_shares{0};
  std::size_t n_folds = 4;
};

struct GlmCandidate {
  GlmPenalty penalty;
  /// The gain on held-out data over a constant rate.
  double bits_per_spike = 0;
  /// Each fold's part of that.
  std::vector<double> by_fold;
};

struct GlmFit {
  GlmModel model;
  GlmPenalty penalty;
  bool converged = false;
  double objective = 0;
  double stimulus_sd = 1;
  /// The spikes per ms of the training data.
  double mean_rate = 0;
  double n_spikes = 0;
  /// Bins with more than one spike.
  std::size_t n_crowded_bins = 0;
  /// From the curvature. Each weight has a normal prior with an SD of 1000, to keep it finite.
  std::vector<double> history_sd;
  std::vector<GlmCandidate> candidates;
  /// Folds that were left out, because the others had no spikes.
  std::size_t n_skipped_folds = 0;
  /// The optimum in the solver's own terms, which the posterior starts from.
  std::vector<double> state;
  /// Spikes that came sooner than the refractory period that was asked for.
  std::size_t n_early_spikes = 0;
  /// The spikes that the model expects beyond `most_a_bin` in a bin, which a simulation loses.
  double n_capped_spikes = 0;
};

/// Progress counts the pairs of rank and L1 share.
GlmFit fit_glm(std::span<const GlmStimulus> stimuli, const GlmShape& shape, const GlmSearch& search,
               const RunControl& control = {});

struct GlmScore {
  /// The sum of the log rate per ms at the spikes, less the rate's integral.
  double log_likelihood = 0;
  double n_spikes = 0;
  double duration_ms = 0;
  /// The intervals in rescaled time. Under the true model they are exponential with a mean of 1.
  std::vector<double> rescaled;
  /// Spikes within the model's refractory period. `rescaled` leaves them out.
  std::size_t n_early_spikes = 0;
};

/// If spikes fall in the refractory period, it is scored at their mean rate in place of 0, so that
/// every spike counts and the likelihood is finite.
GlmScore score_glm(const GlmModel& model, std::span<const GlmStimulus> stimuli,
                   std::uint64_t seed = 0);

inline constexpr double kModelsRefractoryPeriod = -1;

/// A trial's spikes depend on the seed, the stream and its number alone.
struct GlmTrials {
  std::uint32_t count = 1;
  std::uint32_t first = 0;
  /// A period given here takes the place of the model's own, and so changes a fitted model's rate.
  double refractory_ms = kModelsRefractoryPeriod;
  std::uint64_t seed = 0;
  std::uint32_t stream = 0;
};

struct GlmSimulation {
  /// From the first frame's start, in the middle of their bins; Poisson counts lie anywhere in
  /// them.
  std::vector<std::vector<double>> spikes_ms;
  /// The mean over trials of each bin's expected count, which is mostly the chance of a spike.
  std::vector<double> chances;
  /// Trials in which the cell's own spikes drove it to its highest rate.
  std::size_t n_runaways = 0;
};

GlmSimulation simulate_glm(const GlmModel& model, const Matrix& stimulus, const GlmTrials& trials);

}  // namespace avisim

#pragma once

// The quadratic model of a receptive field. The chance of a spike in a frame is
//   sigmoid(a + h . x + x' J x)
// where the patch x holds the stimulus in that frame and those before it, z-scored by band. Element
// band × n_lags + lag of a patch is that band `lag` frames ago. J's eigenvectors are the features
// that excite the cell (a positive eigenvalue) or suppress it.
//
// The data are those of the GLM. Two or more spikes of a trial in one frame count as one. Every
// function throws InputError for a number that is not finite or not in its range, and for sizes
// that do not agree.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"
#include "avisim/glm/glm.hpp"

namespace avisim {

struct QuadraticShape {
  /// The length of a stimulus's frames.
  double frame_ms = 3;
  /// The frames in a patch. Bands times lags may be 4000 at most.
  std::size_t n_lags = 20;
};

struct QuadraticModel {
  double frame_ms = 3;
  /// A band enters a patch as (value - mean) × scale. A fit gives a constant band a scale of 0.
  std::vector<double> band_means;
  std::vector<double> band_scales;
  double a = 0;
  /// Bands by lags.
  Matrix h;
  /// Symmetric, with a row for each element of a patch. An empty J makes the model linear.
  Matrix j;
  /// The logit of the training data's mean chance of a spike, which scores are measured from.
  double constant_logit = 0;
};

struct FullQuadraticFit {
  QuadraticModel model;
  /// The frames of a trial that held more than one spike.
  std::size_t n_crowded_frames = 0;
};

/// Fits all of J by maximum noise entropy. Four fits each hold out a contiguous quarter of the
/// frames and stop when they no longer gain on it; the model is their mean. Progress counts those
/// fits. Throws InputError unless the stimulus varies, there are two frames for each element of a
/// patch, and the trials have 40 frames with a spike and 40 without.
FullQuadraticFit fit_full_quadratic(std::span<const GlmStimulus> stimuli,
                                    const QuadraticShape& shape, const RunControl& control = {});

/// The priors to try. Each is normal, over h and over each factor u of J = Σ ± u u'.
struct QuadraticSearch {
  /// The SD of the prior's correlation, in bands and in lags, from 0.1 to 100.
  std::vector<double> smoothnesses{1.5, 2.5};
  /// The prior's precision at each element, above 0.
  std::vector<double> strengths{300, 1500, 7500, 37500};
  /// From 1 to 50. If the chosen rank reaches it, try a higher one.
  std::size_t max_rank = 8;
};

struct QuadraticCandidate {
  double smoothness = 0;
  double strength = 0;
  std::size_t rank = 0;
  /// The gain on held-out frames over a constant chance.
  double bits_per_spike = 0;
};

struct LowRankQuadraticFit {
  QuadraticModel model;
  /// The best model whose J is 0.
  QuadraticModel linear;
  QuadraticCandidate chosen;
  std::vector<QuadraticCandidate> candidates;
  /// The frames of a trial that held more than one spike.
  std::size_t n_crowded_frames = 0;
};

/// Under each prior, the rank grows until the likelihood of four held-out folds stops gaining. The
/// lowest rank within a standard error of the best is chosen. Progress counts the pairs of
/// smoothness and strength. It needs as much data as `fit_full_quadratic`.
LowRankQuadraticFit fit_low_rank_quadratic(std::span<const GlmStimulus> stimuli,
                                           const QuadraticShape& shape,
                                           const QuadraticSearch& search = {},
                                           const RunControl& control = {});

struct QuadraticFeatures {
  /// All of J's eigenvalues, by falling magnitude.
  std::vector<double> eigenvalues;
  /// A row for each of the first eigenvalues, as many as count. It is that eigenvector as a patch,
  /// with a norm of 1 and its largest element positive.
  Matrix vectors;
};

/// Returns the features of a symmetric J. Every eigenvalue counts, unless it is 0 but for rounding.
QuadraticFeatures quadratic_features(const Matrix& j, const RunControl& control = {});

/// What the eigenvalues of a full J are compared with.
enum class QuadraticNull : std::uint8_t {
  /// A feature must pass both of the others.
  both,
  /// Refits to the responses shifted in time.
  shift,
  /// Copies of J with its elements shuffled. This is quick, but finds false features in song.
  shuffle,
};

inline constexpr std::size_t kQuadraticShuffles = 1000;

struct QuadraticTest {
  QuadraticNull null = QuadraticNull::both;
  /// The number of refits, from 19 to 10000.
  std::size_t n_shifts = 19;
  std::uint64_t seed = 0;
};

struct QuadraticSignificance {
  /// Only the eigenvalues that pass count.
  QuadraticFeatures features;
  /// The magnitude that an eigenvalue must exceed under each null.
  double shuffle_limit = 0;
  /// It is empty if refits would decide nothing. They end early once no eigenvalue can pass, and
  /// this is then a lower bound.
  std::optional<double> shift_limit;
};

/// Tests each eigenvalue of a `fit_full_quadratic` against the null's largest, at p ≤ 0.05. Give
/// the data of that fit; other stimuli throw InputError. Progress counts the kQuadraticShuffles
/// shuffles, and then goes on with the refits.
QuadraticSignificance test_quadratic(const QuadraticModel& model,
                                     std::span<const GlmStimulus> stimuli,
                                     const QuadraticTest& test = {},
                                     const RunControl& control = {});

/// Returns the chance of a spike in each frame of a stimulus, which is bands by frames. Before its
/// first frame, every band is taken to be 0.
std::vector<double> predict_quadratic(const QuadraticModel& model, const Matrix& stimulus);

/// Returns the model's gain over its constant chance, in bits per spike. Throws InputError if the
/// trials have no spikes.
double score_quadratic(const QuadraticModel& model, std::span<const GlmStimulus> stimuli);

}  // namespace avisim

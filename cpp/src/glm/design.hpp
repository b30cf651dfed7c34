#pragma once

// The data as a fit reads them. Trials share their stimulus, and lags are never laid out as
// columns, so this grows with frames × bands and with bins × time constants alone.

#include "glm/shape.hpp"
#include "linear/products.hpp"

namespace avisim::glm {

/// A trial's bins that have the same place within their frames. Their history is that of the
/// frames' first bins, decayed, plus that of the few spikes since. Reading it is most of a fit's
/// time, so it is stored only once.
template <class Real>
struct Phase {
  /// The frames whose bin lies in a refractory period.
  std::vector<Index> refractory;
  /// The frames with a spike in an earlier bin, and a row of what that adds for each.
  std::vector<Index> after_spike;
  RowsOf<Real> added;
};

/// A trial's frames in one chunk.
template <class Real>
struct Strip {
  Index first_frame = 0;
  /// At each frame's first bin, with a row for each time constant.
  RowsOf<Real> history;
  std::vector<Phase<Real>> phases;
};

/// A stretch of one stimulus that fits the cache.
template <class Real>
struct Chunk {
  std::size_t fold = 0;
  /// Standardised, and starting n_lags - 1 frames early.
  RowsOf<Real> by_band;
  RowsOf<Real> by_frame;
  std::vector<Strip<Real>> strips;
  /// The spikes in each frame, over all trials, and the sum of their histories.
  Vector counts;
  Vector spike_history;
  /// With the refractory ones.
  double n_bins = 0;
};

template <class Real>
struct Chunks {
  using Some = std::vector<const Chunk<Real>*>;

  Some in_fold(std::size_t fold) const { return where(fold, true); }
  Some outside_fold(std::size_t fold) const { return where(fold, false); }
  Some all() const { return outside_fold(SIZE_MAX); }

  std::vector<Chunk<Real>> each;

 private:
  Some where(std::size_t fold, bool inside) const {
    Some found;
    for (const Chunk<Real>& chunk : each) {
      if ((chunk.fold == fold) == inside) {
        found.push_back(&chunk);
      }
    }
    return found;
  }
};

/// A copy in single precision, which is read three times as fast. The cost then errs by under a
/// millionth of a nat a spike, which neither cross-validation nor a sampler can notice.
Chunks<float> rounded(const Chunks<double>& chunks);

struct Design {
  Design(std::span<const GlmStimulus> stimuli, const GlmShape& given, std::size_t n_folds);

  Index n_bands() const { return band_means.size(); }
  Index n_history() const { return to_index(shape.tau_ms.size()); }

  /// The model with this log count a bin at the mean stimulus, history, and basis × band weights.
  GlmModel model_of(double intercept, const Vector& history, const RowMatrix& weights) const;

  /// With the refractory period that the spikes keep.
  GlmShape shape;
  Spacing spacing;
  /// The trials' mean history at their stimulus's first frame.
  std::vector<double> initial_history;
  RowMatrix basis;
  /// What is left of the history at a frame's start in each of its bins, a column for each.
  RowMatrix decays;
  Vector band_means;
  double stimulus_sd = 1;
  Chunks<double> chunks;
  std::size_t n_crowded_bins = 0;
};

}  // namespace avisim::glm

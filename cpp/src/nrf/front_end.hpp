#pragma once

// From a stimulus to the features that the networks see, and the derivatives of that.

#include "avisim/nrf/nrf.hpp"
#include "linear/products.hpp"

namespace avisim::nrf {

inline Index n_channels(const NrfShape& shape) { return shape.onsets ? 3 : 1; }
inline Index n_steps_of(const Matrix& stimulus, const NrfShape& shape) {
  return to_index((stimulus.cols + shape.step_frames - 1) / shape.step_frames);
}

/// The level, onsets and contrast of each band, which are all 0 in silence. A row starts with
/// `n_lags` frames of silence, and silence fills its last step.
RowMatrix channels_of(const Matrix& stimulus, const NrfShape& shape, double scale);

/// The features along which the stimuli vary most, under a prior of smooth and early STRFs.
NrfFeatures chosen_features(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
                            const RunControl& control);

/// A row for the silence before the stimulus, and then one for each step.
RowMatrix features_of(const Matrix& stimulus, const NrfShape& shape, const NrfFeatures& features);

/// Turns a derivative by the features of a stimulus into one by the stimulus.
Matrix by_stimulus(const RowMatrix& by_features, const Matrix& stimulus, const NrfShape& shape,
                   const NrfFeatures& features);

/// The mean slope of each row of the channels against its band's present value.
Vector mean_gains(std::span<const GlmStimulus> stimuli, const NrfShape& shape, double scale);

/// The STRF, as bands by lags, of these weights on the features.
RowMatrix strf_of(const Vector& weights, const Vector& gains, const NrfShape& shape,
                  const NrfFeatures& features);

}  // namespace avisim::nrf

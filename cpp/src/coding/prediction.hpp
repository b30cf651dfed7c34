#pragma once

#include <span>

#include "avisim/coding/coding.hpp"
#include "coding/trials.hpp"

namespace avisim {

/// `cc_norm` for a caller that has checked the predictions' lengths itself.
PredictionScore score_predictions(std::span<const StimulusTrials> stimuli,
                                  std::span<const CodingPrediction> predictions, double bin_ms);

}  // namespace avisim

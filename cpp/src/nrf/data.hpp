#pragma once

#include "nrf/front_end.hpp"

namespace avisim::nrf {

/// One stimulus's spikes in each step, summed over its trials, and how many trials cover the step.
struct Counts {
  Counts(const GlmStimulus& stimulus, const NrfShape& shape);

  Eigen::ArrayXd spikes, trials;
};

void validate(const NrfShape& shape);
void validate(const Matrix& stimulus, std::size_t n_bands);
/// Returns how many bands the model has.
std::size_t validate(const NrfModel& model);

}  // namespace avisim::nrf

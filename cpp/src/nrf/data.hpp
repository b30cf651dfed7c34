#pragma once

#include "nrf/front_end.hpp"
#include "nrf/network.hpp"

namespace avisim::nrf {

/// One stimulus's spikes in each step, summed over its trials, and how many trials cover the step.
/// The cells of a step lie side by side. Without `cell_of_trial`, all trials are of one cell.
struct Counts {
  Counts(const GlmStimulus& stimulus, const NrfShape& shape,
         std::span<const std::size_t> cell_of_trial = {}, Index n_cells = 1);

  Eigen::ArrayXd spikes, trials;
};

/// Networks of one form: a cell's own, or those that it shares.
struct Ensemble {
  const NrfFeatures& features;
  const Matrix& first_layers;
  const Matrix& networks;
  Layout layout;

  Eigen::ArrayXd parameters(std::size_t network) const;
};

/// Those of a valid model that have any networks.
std::vector<Ensemble> ensembles_of(const NrfModel& model);

void validate(const NrfShape& shape);
void validate(const Matrix& stimulus, std::size_t n_bands);
/// Returns how many bands the model has.
std::size_t validate(const NrfModel& model);

}  // namespace avisim::nrf

#include "nrf/timeline.hpp"

#include <cmath>

#include "core/require.hpp"

namespace avisim::nrf {
namespace {

constexpr Index kLeastSteps = 64;
constexpr double kMostFeatureValues = 2e9;

}  // namespace

Timeline::Timeline(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
                   std::span<const std::vector<std::size_t>> cell_of_trial)
    : step_ms(shape.step_ms()) {
  for (const GlmStimulus& stimulus : stimuli) {
    validate(stimulus.values, stimuli.front().values.rows);
    starts.push_back(starts.back() + 1 + n_steps_of(stimulus.values, shape));
  }
  for (const std::vector<std::size_t>& cells : cell_of_trial) {
    for (const std::size_t cell : cells) {
      require_within("the number of a cell", static_cast<double>(cell), 0, 1e5);
      n_cells = std::max(n_cells, to_index(cell) + 1);
    }
  }
  weights = targets = Eigen::ArrayXf::Zero(starts.back() * n_cells);
  Eigen::ArrayXd spikes = Eigen::ArrayXd::Zero(n_cells), trial_steps = spikes;
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    const Counts counts(stimuli[i], shape,
                        cell_of_trial.empty() ? std::span<const std::size_t>() : cell_of_trial[i],
                        n_cells);
    for (Index k = 0, first = (starts[i] + 1) * n_cells; k < counts.trials.size(); ++k) {
      weights[first + k] = static_cast<float>(counts.trials[k]);
      targets[first + k] = static_cast<float>(counts.spikes[k] / std::max(counts.trials[k], 1e-6));
      spikes[k % n_cells] += counts.spikes[k];
      trial_steps[k % n_cells] += counts.trials[k];
    }
  }
  require((spikes > 0).any(), "there are no spikes while the stimuli play; give a cell that fires");
  for (Index row = 0; row < starts.back(); ++row) {
    n_recorded += is_recorded(row) ? 1 : 0;
  }
  require(n_recorded >= kLeastSteps, "the trials cover only ",
          static_cast<double>(n_recorded) * step_ms, " ms of the stimuli; give at least ",
          kLeastSteps * step_ms, " ms");
  // A cell with more spikes says more, but must not drown the others.
  const Eigen::ArrayXd shares = spikes.sqrt() / spikes.sqrt().mean();
  spikes = spikes.max(1.0);
  trial_steps = trial_steps.max(1.0);
  for (Index k = 0; k < weights.size(); ++k) {
    const Index cell = k % n_cells;
    targets[k] *= static_cast<float>(trial_steps[cell] / spikes[cell]);
    weights[k] *=
        static_cast<float>(shares[cell] * static_cast<double>(n_recorded) / trial_steps[cell]);
  }
  for (Index cell = 0; cell < n_cells; ++cell) {
    n_spikes.push_back(spikes[cell]);
    mean_rates_hz.push_back(1000 * spikes[cell] / trial_steps[cell] / step_ms);
  }
}

NrfFeatures Timeline::hear(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
                           const RunControl& control) {
  NrfFeatures chosen = chosen_features(stimuli, shape, control);
  const Index n_features = to_index(chosen.means.size());
  require(static_cast<double>(starts.back() * n_features) <= kMostFeatureValues,
          "the stimuli have ", starts.back(), " steps, and the limit is ",
          std::floor(kMostFeatureValues / static_cast<double>(n_features)), "; use fewer of them");
  features.resize(starts.back(), n_features);
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    features.middleRows(starts[i], starts[i + 1] - starts[i]) =
        features_of(stimuli[i].values, shape, chosen).cast<float>();
  }
  return chosen;
}

}  // namespace avisim::nrf

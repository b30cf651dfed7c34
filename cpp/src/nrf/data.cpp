#include "nrf/data.hpp"

#include <algorithm>
#include <cmath>

#include "core/require.hpp"

namespace avisim::nrf {
namespace {

Ensemble own_ensemble(const NrfModel& model) {
  static const Matrix none;
  return {model.features, none, model.networks,
          Layout(model.shape, to_index(model.features.means.size()))};
}

/// The numbers of its units follow from those of its parameters.
Ensemble shared_ensemble(const NrfModel& model) {
  const auto& [features, first_layers, networks] = model.shared;
  const std::size_t n_first = first_layers.cols / (features.means.size() + 3);
  NrfShape shape = model.shape;
  shape.n_units = networks.cols / (n_first + 4);
  return {features, first_layers, networks,
          Layout(shape, to_index(features.means.size()), to_index(n_first))};
}

std::size_t bands_of(const Ensemble& ensemble, const NrfShape& shape) {
  const auto& [scale, spectral, filters, temporal, means] = ensemble.features;
  require_positive("the features' scale", scale);
  for (const Matrix* each : {&spectral, &temporal, &ensemble.first_layers, &ensemble.networks}) {
    require(each->values.size() == each->rows * each->cols, "a matrix of the model lacks values");
    require_all_finite("the model", each->values);
  }
  require_all_finite("the model", means);
  const std::size_t channels = to_size(n_channels(shape));
  const Layout& at = ensemble.layout;
  require(!filters.empty() && std::ranges::is_sorted(filters) && filters.back() < spectral.rows &&
              spectral.cols % channels == 0 && temporal.rows == filters.size() &&
              temporal.cols == shape.n_lags && means.size() == filters.size() &&
              to_index(ensemble.first_layers.cols) == at.first.end &&
              to_index(ensemble.networks.cols) == at.size - at.first.end,
          "the sizes of the model's parts do not agree; fit it again");
  return spectral.cols / channels;
}

}  // namespace

Counts::Counts(const GlmStimulus& stimulus, const NrfShape& shape,
               std::span<const std::size_t> cell_of_trial, Index n_cells)
    : spikes(Eigen::ArrayXd::Zero(n_steps_of(stimulus.values, shape) * n_cells)), trials(spikes) {
  require_finite("a stimulus's start_ms", stimulus.start_ms);
  const auto in_steps = [&](double ms) { return (ms - stimulus.start_ms) / shape.step_ms(); };
  const auto n_steps = static_cast<double>(n_steps_of(stimulus.values, shape));
  for (std::size_t i = 0; i < stimulus.trials.size(); ++i) {
    const GlmTrial& trial = stimulus.trials[i];
    const Index cell = cell_of_trial.empty() ? 0 : to_index(cell_of_trial[i]);
    require_all_finite("a spike train", trial.spikes_ms);
    require(trial.start_ms <= trial.stop_ms, "a trial runs from ", trial.start_ms, " to ",
            trial.stop_ms, " ms; let it start before it stops");
    const double first = std::clamp(in_steps(trial.start_ms), 0.0, n_steps);
    const double end = std::clamp(in_steps(trial.stop_ms), 0.0, n_steps);
    for (auto step = static_cast<Index>(first); static_cast<double>(step) < end; ++step) {
      const auto edge = static_cast<double>(step);
      trials[step * n_cells + cell] += std::min(edge + 1, end) - std::max(edge, first);
    }
    for (const double time_ms : trial.spikes_ms) {
      if (const double place = in_steps(time_ms); place >= first && place < end) {
        ++spikes[static_cast<Index>(place) * n_cells + cell];
      }
    }
  }
}

void validate(const NrfShape& shape) {
  require_within("frame_ms", shape.frame_ms, 1e-3, 1e4);
  require_within("the frames in a step", static_cast<double>(shape.step_frames), 1, 1000);
  require_within("the number of lags", static_cast<double>(shape.n_lags), 1, 1000);
  require_within("the number of units", static_cast<double>(shape.n_units), 0, 256);
}

void validate(const Matrix& stimulus, std::size_t n_bands) {
  require(stimulus.rows == n_bands, "a stimulus has ", stimulus.rows, " bands; give it ", n_bands);
  require_within("the number of bands", static_cast<double>(n_bands), 1, 512);
  require(stimulus.cols > 0 && stimulus.values.size() == stimulus.rows * stimulus.cols,
          "a stimulus has ", stimulus.values.size(), " values for ", stimulus.cols,
          " frames; give one for each band of at least one frame");
  require_all_finite("a stimulus", stimulus.values);
}

std::size_t validate(const NrfModel& model) {
  validate(model.shape);
  require_positive("mean_rate_hz", model.mean_rate_hz);
  const std::size_t n_bands = bands_of(own_ensemble(model), model.shape);
  require(model.shared.networks.rows == 0 ||
              (bands_of(shared_ensemble(model), model.shape) == n_bands &&
               model.shared.first_layers.rows == model.shared.networks.rows),
          "the model's shared networks do not agree with its own; fit it again");
  return n_bands;
}

Eigen::ArrayXd Ensemble::parameters(std::size_t network) const {
  Eigen::ArrayXd all(layout.size);
  if (layout.first.end > 0) {
    all.head(layout.first.end) = view(first_layers).row(to_index(network));
  }
  all.tail(to_index(networks.cols)) = view(networks).row(to_index(network));
  return all;
}

std::vector<Ensemble> ensembles_of(const NrfModel& model) {
  std::vector<Ensemble> found;
  for (const Ensemble& each : {own_ensemble(model), shared_ensemble(model)}) {
    if (each.networks.rows > 0) {
      found.push_back(each);
    }
  }
  return found;
}

}  // namespace avisim::nrf

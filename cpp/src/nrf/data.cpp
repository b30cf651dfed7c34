#include "nrf/data.hpp"

#include <algorithm>
#include <cmath>

#include "core/require.hpp"
#include "nrf/network.hpp"

namespace avisim::nrf {

Counts::Counts(const GlmStimulus& stimulus, const NrfShape& shape)
    : spikes(Eigen::ArrayXd::Zero(n_steps_of(stimulus.values, shape))), trials(spikes) {
  require_finite("a stimulus's start_ms", stimulus.start_ms);
  const auto in_steps = [&](double ms) { return (ms - stimulus.start_ms) / shape.step_ms(); };
  const auto n_steps = static_cast<double>(spikes.size());
  for (const GlmTrial& trial : stimulus.trials) {
    require_all_finite("a spike train", trial.spikes_ms);
    require(trial.start_ms <= trial.stop_ms, "a trial runs from ", trial.start_ms, " to ",
            trial.stop_ms, " ms; let it start before it stops");
    const double first = std::clamp(in_steps(trial.start_ms), 0.0, n_steps);
    const double end = std::clamp(in_steps(trial.stop_ms), 0.0, n_steps);
    for (auto step = static_cast<Index>(first); static_cast<double>(step) < end; ++step) {
      const auto edge = static_cast<double>(step);
      trials[step] += std::min(edge + 1, end) - std::max(edge, first);
    }
    for (const double time_ms : trial.spikes_ms) {
      if (const double place = in_steps(time_ms); place >= first && place < end) {
        ++spikes[static_cast<Index>(place)];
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
  const auto& [scale, spectral, filters, temporal, means] = model.features;
  require_positive("the features' scale", scale);
  require_positive("mean_rate_hz", model.mean_rate_hz);
  for (const Matrix* each : {&spectral, &temporal, &model.networks}) {
    require(each->values.size() == each->rows * each->cols, "a matrix of the model lacks values");
    require_all_finite("the model", each->values);
  }
  require_all_finite("the model", means);
  const std::size_t channels = to_size(n_channels(model.shape));
  require(!filters.empty() && std::ranges::is_sorted(filters) && filters.back() < spectral.rows &&
              spectral.cols % channels == 0 && temporal.rows == filters.size() &&
              temporal.cols == model.shape.n_lags && means.size() == filters.size() &&
              to_index(model.networks.cols) == Layout(model.shape, to_index(means.size())).size,
          "the sizes of the model's parts do not agree; fit it again");
  return spectral.cols / channels;
}

}  // namespace avisim::nrf

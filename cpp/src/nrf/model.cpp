// What a fitted NRF predicts.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/random.hpp"
#include "core/require.hpp"
#include "nrf/data.hpp"
#include "nrf/network.hpp"

namespace avisim {

using namespace nrf;

std::vector<double> predict_nrf(const NrfModel& model, const Matrix& stimulus) {
  validate(stimulus, validate(model));
  const Index n_steps = n_steps_of(stimulus, model.shape);
  Eigen::ArrayXd rates = Eigen::ArrayXd::Ones(n_steps);
  if (model.networks.rows > 0) {
    const RowMatrix features = features_of(stimulus, model.shape, model.features);
    Network<double> network(model.shape, features.cols());
    rates.setZero();
    for (Index fit = 0; fit < to_index(model.networks.rows); ++fit) {
      rates += network.forward(view(model.networks).row(fit).transpose(), features).tail(n_steps);
    }
    rates /= static_cast<double>(model.networks.rows);
  }
  rates *= model.mean_rate_hz;
  require(rates.allFinite(), "the stimulus is too strong for the model; check its unit");
  return {rates.begin(), rates.end()};
}

double score_nrf(const NrfModel& model, std::span<const GlmStimulus> stimuli) {
  double gain = 0;
  double n_spikes = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    const std::vector<double> found = predict_nrf(model, stimulus.values);
    const Eigen::Map<const Eigen::ArrayXd> rates_hz(found.data(), to_index(found.size()));
    const Counts counts(stimulus, model.shape);
    gain += (counts.spikes * (rates_hz / model.mean_rate_hz).log() -
             counts.trials * (rates_hz - model.mean_rate_hz) * model.shape.step_ms() / 1000)
                .sum();
    n_spikes += counts.spikes.sum();
  }
  require(n_spikes > 0, "there are no spikes to score; give more data");
  return gain / n_spikes / std::numbers::ln2;
}

Matrix local_strf(const NrfModel& model, const Matrix& stimulus, std::size_t step) {
  validate(stimulus, validate(model));
  const NrfShape& shape = model.shape;
  require_within("the step", static_cast<double>(step), 0,
                 static_cast<double>(n_steps_of(stimulus, shape) - 1));
  const std::size_t end = (step + 1) * shape.step_frames;
  const Matrix heard = plain(view(stimulus).leftCols(to_index(std::min(end, stimulus.cols))));
  const RowMatrix features = features_of(heard, shape, model.features);
  Network<double> network(shape, features.cols());
  Eigen::ArrayXd by_rate = Eigen::ArrayXd::Zero(features.rows());
  by_rate[by_rate.size() - 1] =
      model.mean_rate_hz / static_cast<double>(std::max(model.networks.rows, std::size_t{1}));
  RowMatrix by_features = RowMatrix::Zero(features.rows(), features.cols());
  Eigen::ArrayXd unused = Eigen::ArrayXd::Zero(network.layout().size);
  for (Index fit = 0; fit < to_index(model.networks.rows); ++fit) {
    const Eigen::ArrayXd parameters = view(model.networks).row(fit).transpose();
    network.forward(parameters, features);
    Products().add(network.backward(parameters, features, by_rate, unused),
                   RowMatrix(network.weights(parameters).transpose()), by_features);
  }
  const Matrix by_frame = by_stimulus(by_features, heard, shape, model.features);
  Matrix strf(stimulus.rows, shape.n_lags);
  for (std::size_t band = 0; band < strf.rows; ++band) {
    for (std::size_t lag = end - heard.cols; lag < std::min(strf.cols, end); ++lag) {
      strf(band, lag) = by_frame(band, end - 1 - lag);
    }
  }
  return strf;
}

std::vector<double> poisson_spikes(std::span<const double> rates_hz, double step_ms,
                                   std::uint64_t seed, std::uint32_t stream, std::uint32_t trial) {
  require_positive("step_ms", step_ms);
  RandomStream random(seed, Purpose::model_spikes, {stream, trial, 2});
  std::vector<double> times_ms;
  // Time is rescaled, so that the spikes come at a rate of 1.
  double next = -std::log(random.uniform());
  for (std::size_t step = 0; step < rates_hz.size(); ++step) {
    require_within("a rate (Hz)", rates_hz[step], 0, 1e6);
    const double expected = rates_hz[step] * step_ms / 1000;
    while (next < expected) {
      times_ms.push_back(step_ms * (static_cast<double>(step) + next / expected));
      next -= std::log(random.uniform());
    }
    next -= expected;
  }
  return times_ms;
}

}  // namespace avisim

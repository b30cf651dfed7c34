// What a fitted NRF predicts.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/random.hpp"
#include "core/require.hpp"
#include "nrf/data.hpp"

namespace avisim {

using namespace nrf;

std::vector<double> predict_nrf(const NrfModel& model, const Matrix& stimulus) {
  validate(stimulus, validate(model));
  const Index n_steps = n_steps_of(stimulus, model.shape);
  const std::vector<Ensemble> ensembles = ensembles_of(model);
  Eigen::ArrayXd rates = Eigen::ArrayXd::Constant(n_steps, ensembles.empty() ? 1 : 0);
  for (const Ensemble& ensemble : ensembles) {
    const RowMatrix features = features_of(stimulus, model.shape, ensemble.features);
    Network<double> network(ensemble.layout);
    for (std::size_t fit = 0; fit < ensemble.networks.rows; ++fit) {
      rates += network.forward(ensemble.parameters(fit), features).tail(n_steps) /
               static_cast<double>(ensembles.size() * ensemble.networks.rows);
    }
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
  const std::vector<Ensemble> ensembles = ensembles_of(model);
  RowMatrix by_frame = RowMatrix::Zero(to_index(heard.rows), to_index(heard.cols));
  for (const Ensemble& ensemble : ensembles) {
    const RowMatrix features = features_of(heard, shape, ensemble.features);
    Network<double> network(ensemble.layout);
    Eigen::ArrayXd by_rate = Eigen::ArrayXd::Zero(features.rows());
    by_rate[by_rate.size() - 1] =
        model.mean_rate_hz / static_cast<double>(ensembles.size() * ensemble.networks.rows);
    RowMatrix by_features = RowMatrix::Zero(features.rows(), features.cols());
    Eigen::ArrayXd unused = Eigen::ArrayXd::Zero(ensemble.layout.size);
    for (std::size_t fit = 0; fit < ensemble.networks.rows; ++fit) {
      const Eigen::ArrayXd parameters = ensemble.parameters(fit);
      network.forward(parameters, features);
      network.backward(parameters, features, by_rate, unused);
      by_features += network.by_features(parameters);
    }
    const Matrix own = by_stimulus(by_features, heard, shape, ensemble.features);
    by_frame += view(own);
  }
  Matrix strf(stimulus.rows, shape.n_lags);
  for (std::size_t band = 0; band < strf.rows; ++band) {
    for (std::size_t lag = end - heard.cols; lag < std::min(strf.cols, end); ++lag) {
      strf(band, lag) = by_frame(to_index(band), to_index(end - 1 - lag));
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

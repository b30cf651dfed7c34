// The fits of one cell's networks, and of those that cells share.

#include <cmath>
#include <numbers>

#include "core/require.hpp"
#include "nrf/training.hpp"
#include "nrf/units.hpp"

namespace avisim {
namespace {

using namespace nrf;
using Array = Eigen::ArrayXf;

/// The left-out spikes must follow the prediction by this many standard errors, over these blocks.
constexpr double kLeastEvidence = 3;
constexpr Index kEvidenceBlocks = 32;
constexpr Index kSharedFirstUnits = 96;
constexpr std::size_t kSharedSecondUnits = 64;

void validate_fit(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
                  const NrfTraining& training) {
  validate(shape);
  require(!stimuli.empty(), "there are no stimuli; give at least one");
  require(training.n_fits > 0 && training.n_fits <= 1024 && training.n_fits % kNrfFolds == 0,
          "the number of fits is ", training.n_fits, "; give a multiple of ", kNrfFolds,
          ", up to 1024");
  require_within("strength", training.strength, 0, 1e6);
}

/// By the t statistic of the covariance between spikes and rates, over blocks of time.
bool is_predicted(const Timeline& data, const Trained& trained, Index cell) {
  const Array weights = data.of_cell(data.weights, cell),
              targets = data.of_cell(data.targets, cell);
  const Array rates = data.of_cell(trained.left_out_rates, cell);
  const Index n_recorded = (weights > 0).count();
  if (n_recorded == 0) {
    return false;
  }
  const float mean = (weights * rates).sum() / weights.sum();
  Eigen::ArrayXd blocks = Eigen::ArrayXd::Zero(kEvidenceBlocks);
  for (Index row = 0, n_seen = 0; row < rates.size(); n_seen += weights[row++] > 0 ? 1 : 0) {
    blocks[std::min(n_seen * kEvidenceBlocks / n_recorded, kEvidenceBlocks - 1)] +=
        weights[row] * (targets[row] - 1) * (rates[row] - mean);
  }
  const double variance = (blocks - blocks.mean()).square().sum() / (kEvidenceBlocks - 1);
  return blocks.mean() > kLeastEvidence * std::sqrt(variance / kEvidenceBlocks);
}

/// Fills in the units and the mean STRF.
void describe(const Timeline& data, std::span<const GlmStimulus> stimuli, NrfFit& fit) {
  const NrfModel& model = fit.model;
  Network<float> network(Layout(model.shape, data.features.cols()));
  RowMatrix spreads(model.networks.rows, network.layout().n_units);
  Vector slopes = Vector::Zero(data.features.cols());
  for (Index i = 0; i < spreads.rows(); ++i) {
    const Array parameters = view(model.networks).row(i).transpose().cast<float>();
    network.forward(parameters, data.features);
    const RowMatrix units = network.hidden().units().cast<double>();
    spreads.row(i) = (units.rowwise() - units.colwise().mean()).colwise().norm();
    const Eigen::VectorXf of_units = network.mean_slopes(parameters);
    slopes += network.hidden().weights(parameters).lazyProduct(of_units).cast<double>();
  }
  const Vector gains = mean_gains(stimuli, model.shape, model.features.scale);
  fit.units = common_units(model, plain(spreads / std::sqrt(data.features.rows())), gains);
  slopes *= model.mean_rate_hz / model.features.scale / static_cast<double>(spreads.rows());
  fit.strf = plain(strf_of(slopes, gains, model.shape, model.features));
}

/// What is left of the networks after their first layers, with one output.
Matrix networks_of_cell(const RowMatrix& all, const Layout& at, Index cell) {
  std::vector<Index> kept;
  for (Index i = at.first.end; i < at.size; ++i) {
    const bool is_output = i >= at.outputs && i < at.hidden.biases;
    const Index among_cells = is_output ? i - at.outputs : i - at.offsets;
    if (among_cells < 0 || among_cells % at.n_cells == cell) {
      kept.push_back(i);
    }
  }
  return plain(RowMatrix::NullaryExpr(all.rows(), to_index(kept.size()), [&](Index row, Index i) {
    return all(row, kept[to_size(i)]);
  }));
}

}  // namespace

NrfFit fit_nrf(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
               const NrfTraining& training, const RunControl& control) {
  validate_fit(stimuli, shape, training);
  Timeline data(stimuli, shape);
  NrfFit fit{.model = {shape, data.hear(stimuli, shape, control)}, .n_spikes = data.n_spikes[0]};
  const Trained trained = train(data, Layout(shape, data.features.cols()), training, control);
  const Array& rates = trained.left_out_rates;
  fit.model.mean_rate_hz = data.mean_rates_hz[0];
  fit.model.networks = Matrix(0, to_size(trained.networks.cols()));
  fit.n_rounds = trained.n_rounds;
  fit.bits_per_spike =
      (data.weights * (data.targets * rates.max(1e-9F).log() - rates + 1)).cast<double>().sum() /
      static_cast<double>(data.n_recorded) / std::numbers::ln2;
  if (is_predicted(data, trained, 0)) {
    fit.model.networks = plain(trained.networks);
    describe(data, stimuli, fit);
  }
  return fit;
}

NrfSharedFit fit_shared_nrf(std::span<const GlmStimulus> stimuli,
                            std::span<const std::vector<std::size_t>> cell_of_trial,
                            const NrfShape& shape, const NrfTraining& training,
                            const RunControl& control) {
  validate_fit(stimuli, shape, training);
  require(std::ranges::equal(
              stimuli, cell_of_trial,
              [](auto& each, auto& cells) { return each.trials.size() == cells.size(); }),
          "cell_of_trial does not match the stimuli; give a cell for each trial of each stimulus");
  Timeline data(stimuli, shape, cell_of_trial);
  NrfSharedFit fit{data.hear(stimuli, shape, control)};
  NrfShape wide = shape;
  wide.n_units = kSharedSecondUnits;
  const Layout layout(wide, data.features.cols(), kSharedFirstUnits, data.n_cells);
  const Trained trained = train(data, layout, training, control);
  fit.first_layers = plain(trained.networks.leftCols(layout.first.end));
  for (Index cell = 0; cell < data.n_cells; ++cell) {
    fit.networks.push_back(is_predicted(data, trained, cell)
                               ? networks_of_cell(trained.networks, layout, cell)
                               : Matrix());
  }
  return fit;
}

}  // namespace avisim

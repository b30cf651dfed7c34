#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/require.hpp"
#include "nrf/data.hpp"
#include "nrf/network.hpp"
#include "nrf/units.hpp"

namespace avisim {
namespace {

using namespace nrf;
using Array = Eigen::ArrayXf;

constexpr Index kPieceSteps = 96;
/// The steps before a piece over which its adaptation settles.
constexpr Index kSettlingSteps = 24;
constexpr Index kBatchSteps = 384;
constexpr Index kLeastBatchesARound = 16;
constexpr std::size_t kPatienceRounds = 8;
constexpr float kLearningRate = 0.08F;
/// The loss is this part squared error, which is what a correlation rewards, and else Poisson.
constexpr float kSquaredShare = 0.5F;
constexpr Index kLeastSteps = 64;
constexpr double kMostFeatureValues = 2e9;
/// The left-out spikes must follow the prediction by this many standard errors, over these blocks.
constexpr double kLeastEvidence = 3;
constexpr Index kEvidenceBlocks = 32;

/// All stimuli, end to end. `weights` and `targets` both have a mean of 1 over the recorded steps,
/// and the silent row before each stimulus has no weight.
struct Timeline {
  RowsOf<float> features;
  Array weights, targets;
  /// The first row of each stimulus, and then the end.
  std::vector<Index> starts{0};
  double n_spikes = 0, n_trial_steps = 0;
  Index n_recorded = 0;

  Timeline(std::span<const GlmStimulus> stimuli, const NrfShape& shape) {
    for (const GlmStimulus& stimulus : stimuli) {
      validate(stimulus.values, stimuli.front().values.rows);
      starts.push_back(starts.back() + 1 + n_steps_of(stimulus.values, shape));
    }
    weights = targets = Array::Zero(starts.back());
    for (std::size_t i = 0; i < stimuli.size(); ++i) {
      const Counts counts(stimuli[i], shape);
      weights.segment(starts[i] + 1, counts.trials.size()) = counts.trials.cast<float>();
      targets.segment(starts[i] + 1, counts.trials.size()) =
          (counts.spikes / counts.trials.max(1e-6)).cast<float>();
      n_spikes += counts.spikes.sum();
      n_trial_steps += counts.trials.sum();
    }
    require(n_spikes > 0, "there are no spikes while the stimuli play; give a cell that fires");
    n_recorded = (weights > 0).count();
    require(n_recorded >= kLeastSteps, "the trials cover only ",
            static_cast<double>(n_recorded) * shape.step_ms(), " ms of the stimuli; give at least ",
            kLeastSteps * shape.step_ms(), " ms");
    targets *= static_cast<float>(n_trial_steps / n_spikes);
    weights *= static_cast<float>(static_cast<double>(n_recorded) / n_trial_steps);
  }

  double loss(const Array& rates) const {
    return (weights * ((1 - kSquaredShare) * (rates - targets * rates.max(1e-9F).log()) +
                       kSquaredShare / 2 * (rates - targets).square()))
        .cast<double>()
        .sum();
  }
};

/// Rows of one stimulus, whose first row is `origin`.
struct Span {
  Index origin, first, end;
};

/// Lays the stimuli in a random order, and cuts their recorded steps into equal folds. A fold thus
/// has mostly whole stimuli, and a song's repeated syllables do not flatter its score.
std::vector<std::vector<Span>> folds_of(const Timeline& data, RandomStream random) {
  std::vector<std::size_t> order(data.starts.size() - 1);
  std::iota(order.begin(), order.end(), 0);
  random.shuffle(order);
  std::vector<std::vector<Span>> folds(kNrfFolds);
  std::size_t n_seen = 0;
  for (const std::size_t i : order) {
    for (Index row = data.starts[i]; row < data.starts[i + 1]; ++row) {
      if (data.weights[row] > 0) {
        std::vector<Span>& fold = folds[n_seen++ * kNrfFolds / to_size(data.n_recorded)];
        if (fold.empty() || fold.back().end != row) {
          fold.push_back({data.starts[i], row, row});
        }
        ++fold.back().end;
      }
    }
  }
  return folds;
}

/// Trains one network by Adam, and keeps a running mean of its parameters.
class Trainer {
 public:
  Trainer(const Timeline& data, const NrfShape& shape, const NrfTraining& training, std::size_t fit)
      : data_(data),
        network_(shape, data.features.cols()),
        random_(training.seed, Purpose::network_fits, {1, static_cast<std::uint32_t>(fit)}),
        decay_(static_cast<float>(training.strength / data.n_spikes)) {
    const auto repeat = static_cast<std::uint32_t>(fit / kNrfFolds);
    const auto folds = folds_of(data, {training.seed, Purpose::network_fits, {0, repeat}});
    for (std::size_t fold = 0; fold < kNrfFolds; ++fold) {
      std::vector<Span>& spans = fold == fit % kNrfFolds ? left_out_ : trained_;
      spans.insert(spans.end(), folds[fold].begin(), folds[fold].end());
    }
    const Layout& at = network_.layout();
    parameters_ = momentum_ = power_ = Array::Zero(at.size);
    for (Index i = 0; i < at.biases; ++i) {
      parameters_[i] = static_cast<float>(random_.normal() * (i < at.outputs ? 0.5 : 0.1));
    }
    // The running means start with time constants from about 20 to 100 ms.
    const auto slower = static_cast<float>(std::log(shape.step_ms() / 5));
    parameters_.segment(at.paces, at.n_units) = Array::LinSpaced(at.n_units, -3, -1) + slower;
    parameters_.tail(3) << 0.5F, slower - 2, -1;
    mean_ = parameters_;
  }

  const Array& parameters() const { return mean_; }

  /// Trains for about one pass through the data, and then predicts its left-out rows.
  void run_round(Array& left_out_rates, const WorkQueue& queue) {
    const Index n_batches = std::max(kLeastBatchesARound, data_.n_recorded / kBatchSteps);
    for (Index batch = 0; batch < n_batches && !queue.stopped(); ++batch) {
      step(batch_gradient(), 0.8F / static_cast<float>(n_batches));
    }
    for (const Span& span : left_out_) {
      const Index n = span.end - span.first;
      left_out_rates.segment(span.first, n) = network_.forward(mean_, rows_for(span)).tail(n);
    }
  }

 private:
  Network<float>::Features rows_for(const Span& span) const {
    const Index first = std::max(span.origin, span.first - kSettlingSteps);
    return data_.features.middleRows(first, span.end - first);
  }

  Span next_piece() {
    if (pieces_.empty()) {
      for (const Span& span : trained_) {
        for (Index first = span.first - to_index(random_.below(kPieceSteps)); first < span.end;
             first += kPieceSteps) {
          pieces_.push_back(
              {span.origin, std::max(first, span.first), std::min(first + kPieceSteps, span.end)});
        }
      }
      random_.shuffle(pieces_);
    }
    const Span piece = pieces_.back();
    pieces_.pop_back();
    return piece;
  }

  Array batch_gradient() {
    Array gradient = Array::Zero(parameters_.size());
    Index n_steps = 0;
    while (n_steps < kBatchSteps) {
      const Span piece = next_piece();
      const Index n = piece.end - piece.first;
      const auto features = rows_for(piece);
      const auto rates = network_.forward(parameters_, features).tail(n);
      Array by_rate = Array::Zero(features.rows());
      by_rate.tail(n) = data_.weights.segment(piece.first, n) *
                        (rates - data_.targets.segment(piece.first, n)) *
                        ((1 - kSquaredShare) / rates + kSquaredShare);
      network_.backward(parameters_, features, by_rate, gradient);
      n_steps += n;
    }
    gradient /= static_cast<float>(n_steps);
    const Index n_penalised = network_.layout().biases;
    gradient.head(n_penalised) += decay_ * parameters_.head(n_penalised);
    return gradient;
  }

  void step(const Array& gradient, float share_in_mean) {
    n_steps_ += 1;
    momentum_ += 0.1F * (gradient - momentum_);
    power_ += 0.01F * (gradient.square() + 1e-16F - power_);
    const float rate =
        kLearningRate * std::sqrt(1 - std::pow(0.99F, n_steps_)) / (1 - std::pow(0.9F, n_steps_));
    parameters_ -= rate * momentum_ * power_.rsqrt();
    // Rounding keeps an unused unit away from the denormal numbers, which are very slow.
    parameters_ = (parameters_ + 1) - 1 + 1e-10F;
    mean_ += std::max(share_in_mean, 1 / n_steps_) * (parameters_ - mean_);
  }

  const Timeline& data_;
  Network<float> network_;
  RandomStream random_;
  float decay_;
  float n_steps_ = 0;
  std::vector<Span> trained_, left_out_, pieces_;
  Array parameters_, momentum_, power_, mean_;
};

/// Trains all networks side by side, since together their folds tell far better when to stop.
/// Returns the left-out rates of the best round.
Array train(const Timeline& data, const NrfTraining& training, const RunControl& control,
            NrfFit& fit) {
  std::vector<Trainer> trainers;
  trainers.reserve(training.n_fits);
  for (std::size_t i = 0; i < training.n_fits; ++i) {
    trainers.emplace_back(data, fit.model.shape, training, i);
  }
  std::vector<Array> left_out(training.n_fits / kNrfFolds, Array::Zero(data.weights.size()));
  double least = std::numeric_limits<double>::infinity();
  Array best;
  for (std::size_t round = 1; round <= std::min(kNrfMostRounds, fit.n_rounds + kPatienceRounds);
       ++round) {
    WorkQueue queue(trainers.size());
    const auto report = [&](std::size_t) {
      return control.on_progress ? control.on_progress(round) : void();
    };
    run_workers(queue, {control.threads, report}, [&] {
      while (const auto i = queue.take()) {
        trainers[*i].run_round(left_out[*i / kNrfFolds], queue);
        queue.finish_one();
      }
    });
    Array rates = Array::Zero(data.weights.size());
    for (const Array& each : left_out) {
      rates += each / static_cast<float>(left_out.size());
    }
    if (const double loss = data.loss(rates); loss < least) {
      least = loss;
      best = rates;
      fit.n_rounds = round;
      RowMatrix networks(trainers.size(), trainers.front().parameters().size());
      for (std::size_t i = 0; i < trainers.size(); ++i) {
        networks.row(to_index(i)) = trainers[i].parameters().cast<double>();
      }
      fit.model.networks = plain(networks);
    }
  }
  require(best.size() > 0, "the fit gave no finite rates; check the stimuli for huge values");
  return best;
}

/// The t statistic of the covariance between spikes and rates, over blocks of time.
double evidence_of(const Timeline& data, const Array& rates) {
  const float mean = (data.weights * rates).sum() / data.weights.sum();
  Eigen::ArrayXd blocks = Eigen::ArrayXd::Zero(kEvidenceBlocks);
  for (Index row = 0, n_seen = 0; row < rates.size(); n_seen += data.weights[row++] > 0 ? 1 : 0) {
    blocks[std::min(n_seen * kEvidenceBlocks / data.n_recorded, kEvidenceBlocks - 1)] +=
        data.weights[row] * (data.targets[row] - 1) * (rates[row] - mean);
  }
  const double variance = (blocks - blocks.mean()).square().sum() / (kEvidenceBlocks - 1);
  return blocks.mean() / std::sqrt(variance / kEvidenceBlocks);
}

Matrix unit_spreads(const Timeline& data, const NrfModel& model) {
  Network<float> network(model.shape, data.features.cols());
  RowMatrix spreads(model.networks.rows, network.layout().n_units);
  for (Index fit = 0; fit < spreads.rows(); ++fit) {
    network.forward(view(model.networks).row(fit).transpose().cast<float>(), data.features);
    const RowMatrix units = network.units().cast<double>();
    spreads.row(fit) = (units.rowwise() - units.colwise().mean()).colwise().norm();
  }
  return plain(spreads / std::sqrt(data.features.rows()));
}

}  // namespace

NrfFit fit_nrf(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
               const NrfTraining& training, const RunControl& control) {
  validate(shape);
  require(!stimuli.empty(), "there are no stimuli; give at least one");
  require(training.n_fits > 0 && training.n_fits <= 1024 && training.n_fits % kNrfFolds == 0,
          "the number of fits is ", training.n_fits, "; give a multiple of ", kNrfFolds,
          ", up to 1024");
  require_within("strength", training.strength, 0, 1e6);
  Timeline data(stimuli, shape);
  NrfFit fit{.model = {shape, chosen_features(stimuli, shape, control)}, .n_spikes = data.n_spikes};
  NrfModel& model = fit.model;
  model.mean_rate_hz = 1000 * data.n_spikes / data.n_trial_steps / shape.step_ms();
  const Index n_features = to_index(model.features.means.size());
  require(static_cast<double>(data.weights.size() * n_features) <= kMostFeatureValues,
          "the stimuli have ", data.weights.size(), " steps, and the limit is ",
          std::floor(kMostFeatureValues / static_cast<double>(n_features)), "; use fewer of them");
  data.features.resize(data.weights.size(), n_features);
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    data.features.middleRows(data.starts[i], data.starts[i + 1] - data.starts[i]) =
        features_of(stimuli[i].values, shape, model.features).cast<float>();
  }
  const Array rates = train(data, training, control, fit);
  fit.bits_per_spike =
      (data.weights * (data.targets * rates.max(1e-9F).log() - rates + 1)).cast<double>().sum() /
      static_cast<double>(data.n_recorded) / std::numbers::ln2;
  if (evidence_of(data, rates) > kLeastEvidence) {
    fit.units = shared_units(model, unit_spreads(data, model), stimuli);
  } else {
    model.networks = Matrix(0, model.networks.cols);
  }
  return fit;
}

}  // namespace avisim

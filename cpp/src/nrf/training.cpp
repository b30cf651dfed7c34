#include "nrf/training.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim::nrf {
namespace {

using Array = Eigen::ArrayXf;

constexpr Index kPieceSteps = 96;
/// The steps before a piece over which its adaptation settles.
constexpr Index kSettlingSteps = 24;
constexpr Index kBatchSteps = 384;
constexpr Index kLeastBatchesARound = 16;
constexpr std::size_t kPatienceRounds = 8;
/// The loss is this part squared error, which is what a correlation rewards, and else Poisson.
constexpr float kSquaredShare = 0.5F;

/// Adam's learning rates, and the priors on the weights as parts of a batch's loss.
struct Pace {
  float rate, inner_rate, decay, output_decay, output_l1;
};

/// Cross-validation within the training songs chose these; docs/nrf.md says how.
Pace pace_of(const Timeline& data, const Layout& layout, double strength) {
  const auto decay = static_cast<float>(strength / median(data.n_spikes));
  if (layout.first.n_units == 0) {
    return {0.08F, 0.08F, decay, decay, 0};
  }
  const float pooled = decay * std::sqrt(static_cast<float>(layout.n_cells));
  return {0.06F, 0.03F, 0.28F * pooled, 0, 0.17F * pooled};
}

double loss_of(const Timeline& data, const Array& rates) {
  return (data.weights * ((1 - kSquaredShare) * (rates - data.targets * rates.max(1e-9F).log()) +
                          kSquaredShare / 2 * (rates - data.targets).square()))
      .cast<double>()
      .sum();
}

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
      if (data.is_recorded(row)) {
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
  Trainer(const Timeline& data, const Layout& layout, const NrfTraining& training, std::size_t fit)
      : data_(data),
        network_(layout),
        random_(training.seed, Purpose::network_fits, {1, static_cast<std::uint32_t>(fit)}),
        pace_(pace_of(data, layout, training.strength)) {
    const auto repeat = static_cast<std::uint32_t>(fit / kNrfFolds);
    const auto folds = folds_of(data, {training.seed, Purpose::network_fits, {0, repeat}});
    for (std::size_t fold = 0; fold < kNrfFolds; ++fold) {
      std::vector<Span>& spans = fold == fit % kNrfFolds ? left_out_ : trained_;
      spans.insert(spans.end(), folds[fold].begin(), folds[fold].end());
    }
    start(layout);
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
      const Index n = (span.end - span.first) * data_.n_cells;
      left_out_rates.segment(span.first * data_.n_cells, n) =
          network_.forward(mean_, rows_for(span)).tail(n);
    }
  }

 private:
  void start(const Layout& at) {
    parameters_ = momentum_ = power_ = Array::Zero(at.size);
    const auto draw = [&](Index first, Index end, double sd) {
      for (Index i = first; i < end; ++i) {
        parameters_[i] = static_cast<float>(random_.normal() * sd);
      }
    };
    draw(0, at.first.biases, 0.5);
    draw(at.first.end, at.outputs, at.first.n_units > 0 ? 1 / std::sqrt(at.n_inputs) : 0.5);
    draw(at.outputs, at.hidden.biases, 0.1);
    // The running means start with time constants from about 20 to 100 ms.
    const auto slower = static_cast<float>(std::log(data_.step_ms / 5));
    for (const LayerLayout& layer : {at.first, at.hidden}) {
      parameters_.segment(layer.paces, layer.n_units) =
          Array::LinSpaced(layer.n_units, -3, -1) + slower;
    }
    parameters_.segment(at.offsets, at.n_cells) = 0.5F;
    parameters_.segment(at.paces, at.n_cells) = slower - 2;
    parameters_.segment(at.log_strengths, at.n_cells) = -1;
    rates_ = Array::Constant(at.size, pace_.rate);
    rates_.segment(at.first.end, at.hidden.biases - at.first.end) = pace_.inner_rate;
  }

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
      const Index first = piece.first * data_.n_cells, n = piece.end * data_.n_cells - first;
      const auto features = rows_for(piece);
      const auto rates = network_.forward(parameters_, features).tail(n);
      Array by_rate = Array::Zero(features.rows() * data_.n_cells);
      by_rate.tail(n) = data_.weights.segment(first, n) *
                        (rates - data_.targets.segment(first, n)) *
                        ((1 - kSquaredShare) / rates + kSquaredShare);
      network_.backward(parameters_, features, by_rate, gradient);
      n_steps += piece.end - piece.first;
    }
    gradient /= static_cast<float>(n_steps);
    const Layout& at = network_.layout();
    for (const LayerLayout& layer : {at.first, at.hidden}) {
      const Index n = layer.n_inputs * layer.n_units;
      gradient.segment(layer.weights, n) += pace_.decay * parameters_.segment(layer.weights, n);
    }
    const auto outputs = parameters_.segment(at.outputs, at.n_units * at.n_cells);
    gradient.segment(at.outputs, outputs.size()) +=
        pace_.output_decay * outputs + pace_.output_l1 * outputs.sign();
    return gradient;
  }

  void step(const Array& gradient, float share_in_mean) {
    n_steps_ += 1;
    momentum_ += 0.1F * (gradient - momentum_);
    power_ += 0.01F * (gradient.square() + 1e-16F - power_);
    const float correction =
        std::sqrt(1 - std::pow(0.99F, n_steps_)) / (1 - std::pow(0.9F, n_steps_));
    parameters_ -= correction * rates_ * momentum_ * power_.rsqrt();
    // Rounding keeps an unused unit away from the denormal numbers, which are very slow.
    parameters_ = (parameters_ + 1) - 1 + 1e-10F;
    mean_ += std::max(share_in_mean, 1 / n_steps_) * (parameters_ - mean_);
  }

  const Timeline& data_;
  Network<float> network_;
  RandomStream random_;
  Pace pace_;
  float n_steps_ = 0;
  std::vector<Span> trained_, left_out_, pieces_;
  Array parameters_, rates_, momentum_, power_, mean_;
};

}  // namespace

Trained train(const Timeline& data, const Layout& layout, const NrfTraining& training,
              const RunControl& control) {
  std::vector<Trainer> trainers;
  trainers.reserve(training.n_fits);
  for (std::size_t i = 0; i < training.n_fits; ++i) {
    trainers.emplace_back(data, layout, training, i);
  }
  std::vector<Array> left_out(training.n_fits / kNrfFolds, Array::Zero(data.weights.size()));
  double least = std::numeric_limits<double>::infinity();
  Trained best;
  for (std::size_t round = 1; round <= std::min(kNrfMostRounds, best.n_rounds + kPatienceRounds);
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
    if (const double loss = loss_of(data, rates); loss < least) {
      least = loss;
      best = {RowMatrix(trainers.size(), layout.size), rates, round};
      for (std::size_t i = 0; i < trainers.size(); ++i) {
        best.networks.row(to_index(i)) = trainers[i].parameters().cast<double>();
      }
    }
  }
  require(best.n_rounds > 0, "the fit gave no finite rates; check the stimuli for huge values");
  return best;
}

}  // namespace avisim::nrf

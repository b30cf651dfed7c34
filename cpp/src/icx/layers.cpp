#include "avisim/icx/layers.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"
#include "optimise/normal_equations.hpp"

namespace avisim {
namespace {

constexpr std::size_t kKnots = 14;
constexpr int kRounds = 3;
constexpr int kStepsARound = 25;
constexpr std::size_t kMostParameters = 4000;
constexpr double kUsualRateSd = 150;
constexpr double kUsualResponseSd = 10;

/// The factor that brings the values' SD nearest to `wanted_sd`.
double power_of_ten_to(double wanted_sd, std::span<const double> values) {
  const double ratio = wanted_sd / std::sqrt(variance(values));
  return std::isnormal(ratio) ? std::pow(10, std::round(std::log10(ratio))) : 1;
}

void scale(std::span<double> values, double factor) {
  for (double& value : values) {
    value *= factor;
  }
}

std::size_t n_parameters(const Layers& model) {
  std::size_t n = model.weights.size() + (model.output ? model.output->y.size() : 0);
  for (const BrokenLine& line : model.subunits) {
    n += line.y.size();
  }
  return n;
}

/// The weights come first, then each subunit's heights, then the output's.
Layers moved(Layers model, const std::vector<double>& step) {
  std::size_t at = 0;
  const auto add = [&](std::vector<double>& values) {
    for (double& value : values) {
      value += step[at++];
    }
  };
  add(model.weights);
  for (BrokenLine& line : model.subunits) {
    add(line.y);
  }
  if (model.output) {
    add(model.output->y);
  }
  return model;
}

/// Writes the derivatives of a pattern's prediction, and returns that.
double differentiate(const Layers& model, std::span<const double> rates, std::span<double> slopes) {
  const std::vector<double> inputs = model.subunit_inputs(rates);
  std::vector<double> gains(inputs.size());
  std::size_t at = rates.size();
  const auto through = [&](const BrokenLine& line, double value, double& gain) {
    const auto [piece, share, slope] = line.place_of(value);
    slopes[at + piece] = 1 - share;
    slopes[at + piece + 1] = share;
    at += line.y.size();
    gain = slope;
    return std::lerp(line.y[piece], line.y[piece + 1], share);
  };
  double sum = 0;
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    sum += through(model.subunits[k], inputs[k], gains[k]);
  }
  for (std::size_t i = 0; i < rates.size(); ++i) {
    slopes[i] = gains[model.subunit_of[i]] * rates[i];
  }
  if (!model.output) {
    return sum;
  }
  const std::span<double> earlier = slopes.first(at);
  double gain = 0;
  const double prediction = through(*model.output, sum, gain);
  scale(earlier, gain);
  return prediction;
}

/// The same line, with its knots where the values are. They crowd toward the sparse ends.
BrokenLine reknotted(const BrokenLine& line, std::vector<double> values) {
  std::ranges::sort(values);
  const double least_gap = 1e-4 * (values.back() - values.front());
  BrokenLine out;
  for (std::size_t knot = 0; knot < kKnots; ++knot) {
    const double even = static_cast<double>(knot) / (kKnots - 1);
    const double share = std::midpoint(even, even * even * (3 - 2 * even));
    const double x =
        values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
    if (out.x.empty() || x > out.x.back() + least_gap) {
      out.x.push_back(x);
      out.y.push_back(line(x));
    }
  }
  return out.x.size() > 1 ? out : line;
}

void scale_weights(Layers& model) {
  std::vector<double> sizes(model.subunits.size());
  for (std::size_t i = 0; i < model.weights.size(); ++i) {
    sizes[model.subunit_of[i]] += std::abs(model.weights[i]);
  }
  std::replace(sizes.begin(), sizes.end(), 0.0, 1.0);
  for (std::size_t i = 0; i < model.weights.size(); ++i) {
    model.weights[i] /= sizes[model.subunit_of[i]];
  }
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    for (double& x : model.subunits[k].x) {
      x /= sizes[k];
    }
  }
}

class Fitter {
 public:
  Fitter(const Matrix& rates, std::span<const double> responses, const WorkQueue& queue)
      : rates_(rates), responses_(responses), queue_(queue) {}

  /// Levenberg-Marquardt.
  void descend(Layers& model) const {
    const std::size_t n = n_parameters(model);
    double error = squared_error(model);
    double damping = 1e-3;
    for (int step = 0; step < kStepsARound && !queue_.stopped(); ++step) {
      NormalEquations equations(n);
      for (std::size_t first = 0; first < rates_.rows; first += 96) {
        Matrix rows(std::min<std::size_t>(96, rates_.rows - first), n + 1);
        for (std::size_t i = 0; i < rows.rows; ++i) {
          rows(i, n) =
              responses_[first + i] - differentiate(model, rates_.row(first + i), rows.row(i));
        }
        equations.add(rows);
      }
      const double before = error;
      while (error == before && damping < 1e6) {
        // Damping also holds a height that next to no pattern reaches.
        if (const auto change = equations.solve(damping)) {
          Layers next = moved(model, *change);
          if (const double found = squared_error(next); found < error) {
            error = found;
            model = std::move(next);
          }
        }
        damping = error < before ? std::max(damping / 5, 1e-7) : damping * 8;
      }
      if (before - error < 1e-4 * before) {
        break;
      }
    }
    scale_weights(model);
  }

  void descend_with_new_knots(Layers& model) const {
    for (int round = 0; round < kRounds; ++round) {
      std::vector<std::vector<double>> inputs(model.subunits.size());
      std::vector<double> sums(rates_.rows);
      for (std::size_t pattern = 0; pattern < rates_.rows; ++pattern) {
        const std::vector<double> found = model.subunit_inputs(rates_.row(pattern));
        for (std::size_t k = 0; k < found.size(); ++k) {
          inputs[k].push_back(found[k]);
          sums[pattern] += model.subunits[k](found[k]);
        }
      }
      for (std::size_t k = 0; k < inputs.size(); ++k) {
        model.subunits[k] = reknotted(model.subunits[k], inputs[k]);
      }
      if (model.output) {
        model.output = reknotted(*model.output, sums);
      }
      descend(model);
    }
  }

  double squared_error(const Layers& model) const {
    const std::vector<double> predicted = model.predict(rates_);
    double sum = 0;
    for (std::size_t i = 0; i < predicted.size(); ++i) {
      sum += std::pow(predicted[i] - responses_[i], 2);
    }
    return sum;
  }

 private:
  const Matrix& rates_;
  std::span<const double> responses_;
  const WorkQueue& queue_;
};

LayerFits fit_in_turn(const Fitter& fitter, std::span<const std::size_t> subunit_of, double level) {
  const std::size_t n = subunit_of.size();
  LayerFits fits;
  fits.linear = {
      std::vector<std::size_t>(n), std::vector<double>(n), {{{0, 1}, {level, level + 1}}}, {}};
  fitter.descend(fits.linear);
  fits.point = fits.linear;
  fitter.descend_with_new_knots(fits.point);

  const BrokenLine identity{{0, 1}, {0, 1}};
  const std::vector<BrokenLine> straight(std::ranges::max(subunit_of) + 1, identity);
  // The bend may lie in the output, as in the point neuron, or in the subunits. Both are tried.
  double least = std::numeric_limits<double>::infinity();
  for (const Layers* start : {&fits.point, &fits.linear}) {
    Layers model{
        {subunit_of.begin(), subunit_of.end()}, start->weights, straight, start->subunits[0]};
    fitter.descend_with_new_knots(model);
    if (const double error = fitter.squared_error(model); !(error >= least)) {
      least = error;
      fits.two_layer = std::move(model);
    }
  }
  return fits;
}

/// The variance that noise gives each pattern's mean. A repeat's own offset and gain, as in a
/// recording that runs down, are the same for all patterns, and so are no such noise.
std::vector<double> noises_of(const Matrix& responses, std::span<const double> means) {
  const auto n = static_cast<double>(responses.rows);
  const auto repeats = static_cast<double>(responses.cols);
  const double level = mean(means);
  const double spread = variance(means);
  std::vector<double> noises(responses.rows);
  for (std::size_t repeat = 0; repeat < responses.cols; ++repeat) {
    double offset = 0;
    double gain = 0;
    for (std::size_t i = 0; i < responses.rows; ++i) {
      const double departure = responses(i, repeat) - means[i];
      offset += departure / n;
      gain += spread > 0 ? departure * (means[i] - level) / (n * spread) : 0;
    }
    for (std::size_t i = 0; i < responses.rows; ++i) {
      const double rest = responses(i, repeat) - means[i] - offset - gain * (means[i] - level);
      noises[i] += rest * rest * n / (n - 2) / (repeats * (repeats - 1));
    }
  }
  return noises;
}

}  // namespace

BrokenLine::Place BrokenLine::place_of(double value) const {
  const auto piece =
      static_cast<std::size_t>(std::upper_bound(x.begin() + 1, x.end() - 1, value) - x.begin() - 1);
  const double width = x[piece + 1] - x[piece];
  return {piece, (value - x[piece]) / width, (y[piece + 1] - y[piece]) / width};
}

double BrokenLine::operator()(double value) const {
  const auto [piece, share, slope] = place_of(value);
  return std::lerp(y[piece], y[piece + 1], share);
}

std::vector<double> Layers::subunit_inputs(std::span<const double> rates) const {
  std::vector<double> inputs(subunits.size());
  for (std::size_t i = 0; i < rates.size(); ++i) {
    inputs[subunit_of[i]] += weights[i] * rates[i];
  }
  return inputs;
}

std::vector<double> Layers::predict(const Matrix& rates) const {
  require(rates.cols == weights.size(), "the rates have ", rates.cols,
          " columns; give one for each of the ", weights.size(), " inputs");
  std::vector<double> out(rates.rows);
  for (std::size_t pattern = 0; pattern < rates.rows; ++pattern) {
    const std::vector<double> inputs = subunit_inputs(rates.row(pattern));
    for (std::size_t k = 0; k < inputs.size(); ++k) {
      out[pattern] += subunits[k](inputs[k]);
    }
    out[pattern] = output ? (*output)(out[pattern]) : out[pattern];
  }
  return out;
}

LayerFits fit_layers(const Matrix& rates, std::span<const double> responses,
                     std::span<const std::size_t> subunit_of, const RunControl& control) {
  require(rates.rows == responses.size() && rates.cols == subunit_of.size() && rates.cols > 0,
          "give a response for each pattern, and a subunit for each input");
  const std::size_t n = rates.cols + (std::ranges::max(subunit_of) + 2) * kKnots;
  require(n <= kMostParameters, "the two-layer model has ", n, " parameters, and the limit is ",
          kMostParameters, "; use fewer inputs, or branches as the subunits");
  require(rates.rows >= n, "there are ", rates.rows, " training patterns for ", n,
          " parameters; give at least ", 3 * n, " patterns");
  // The damping suits a cell's usual sizes in Hz and mV, so other units are brought to those.
  const double rate_factor = power_of_ten_to(kUsualRateSd, rates.values);
  const double response_factor = power_of_ten_to(kUsualResponseSd, responses);
  Matrix usual_rates = rates;
  std::vector<double> usual_responses(responses.begin(), responses.end());
  scale(usual_rates.values, rate_factor);
  scale(usual_responses, response_factor);
  LayerFits fits;
  WorkQueue queue(1);
  run_workers(queue, control, [&] {
    fits =
        fit_in_turn(Fitter(usual_rates, usual_responses, queue), subunit_of, mean(usual_responses));
  });
  for (Layers* model : {&fits.linear, &fits.point, &fits.two_layer}) {
    for (BrokenLine& line : model->subunits) {
      scale(line.x, 1 / rate_factor);
    }
    scale(model->output ? model->output->y : model->subunits[0].y, 1 / response_factor);
  }
  return fits;
}

Explained explained_by(std::span<const double> prediction, const Matrix& responses) {
  require(prediction.size() == responses.rows && responses.rows > 2 && responses.cols > 1,
          "the ceiling needs two or more repeats of three or more patterns");
  const std::size_t n = responses.rows;
  std::vector<double> means(n);
  for (std::size_t i = 0; i < n; ++i) {
    means[i] = mean(responses.row(i));
  }
  const std::vector<double> noises = noises_of(responses, means);
  std::vector<double> misses(n);
  for (std::size_t i = 0; i < n; ++i) {
    misses[i] = std::pow(prediction[i] - means[i], 2) - noises[i];
  }
  const double explainable = variance(means) - mean(noises);
  return {1 - mean(misses) / explainable,
          std::sqrt(variance(misses) / static_cast<double>(n - 1)) / explainable,
          std::sqrt(std::max(mean(misses) + mean(noises), 0.0)), explainable / variance(means)};
}

}  // namespace avisim

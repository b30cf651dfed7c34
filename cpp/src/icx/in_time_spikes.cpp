// The spiking stage of layers in time.

#include <algorithm>
#include <array>

#include "core/random.hpp"
#include "core/statistics.hpp"
#include "icx/in_time.hpp"
#include "icx/in_time_run.hpp"
#include "optimise/small_matrix.hpp"

namespace avisim::in_time {
namespace {

/// 1, the voltage, its change, the soma's filters, and the traces of spikes.
constexpr std::size_t kFirstSoma = 3;
constexpr std::size_t kFirstTrace = kFirstSoma + kSomaFilters;
constexpr std::size_t kTerms = kFirstTrace + kHistoryTraces;
constexpr int kSearchSteps = 600;
using Terms = SmallVector<kTerms>;

struct Chance {
  Terms terms;
  double fired;
};

double risen_mv(const LayersInTime& model, const Subthreshold& states, std::size_t k) {
  return states.voltage_mv[k] - (k > 0 ? states.voltage_mv[k - 1] : model.rest_mv);
}

std::size_t refractory_steps(const LayersInTime& model, const SpikingStage& stage) {
  return static_cast<std::size_t>(std::lround(stage.refractory_ms / model.step_ms));
}

/// The steps in which the cell could have fired.
std::vector<Chance> chances_in(const LayersInTime& model, const SpikingStage& stage,
                               const Subthreshold& states, const Trains& spikes_ms) {
  const std::size_t n_steps = states.voltage_mv.size();
  std::vector<Chance> chances;
  for (const std::vector<double>& train : spikes_ms) {
    const std::vector<double> counts = spikes_by_step(train, n_steps, model.step_ms);
    Trains traces;
    for (const double tau_ms : stage.history_ms) {
      traces.push_back(history_trace(counts, tau_ms, model.step_ms));
    }
    for (std::size_t k = 0; k < n_steps;) {
      Terms terms{1, states.voltage_mv[k] - model.rest_mv, risen_mv(model, states, k)};
      for (std::size_t j = 0; j < kSomaFilters; ++j) {
        terms[kFirstSoma + j] = states.soma(k, j);
      }
      for (std::size_t m = 0; m < kHistoryTraces; ++m) {
        terms[kFirstTrace + m] = traces[m][k];
      }
      chances.push_back({terms, counts[k]});
      k += counts[k] > 0 ? refractory_steps(model, stage) : 1;
    }
  }
  return chances;
}

/// Logistic regression by Newton's method. A ridge keeps a cell without noise from infinite
/// factors.
Terms logistic_factors(const std::vector<Chance>& chances) {
  constexpr double kRidge = 0.01;
  Terms ridge{};
  for (const Chance& chance : chances) {
    for (std::size_t i = 1; i < kTerms; ++i) {
      ridge[i] += kRidge * chance.terms[i] * chance.terms[i] / static_cast<double>(chances.size());
    }
  }
  Terms best{};
  Terms move{};
  double least_cost = HUGE_VAL;
  for (int attempt = 0; attempt < 60; ++attempt) {
    Terms factors = best;
    add_scaled(factors, 1, move);
    double cost = 0;
    Terms downhill{};
    SmallMatrix<kTerms> curvature{};
    for (std::size_t i = 0; i < kTerms; ++i) {
      cost += ridge[i] * factors[i] * factors[i] / 2;
      downhill[i] = -ridge[i] * factors[i];
      curvature[i][i] = ridge[i] + 1e-9;
    }
    for (const Chance& chance : chances) {
      const double logit = dot(factors, chance.terms);
      const double odds = std::exp(-std::abs(logit));
      const double p = (logit > 0 ? 1 : odds) / (1 + odds);
      cost += std::max(logit, 0.0) + std::log1p(odds) - chance.fired * logit;
      add_scaled(downhill, chance.fired - p, chance.terms);
      for (std::size_t i = 0; i < kTerms; ++i) {
        add_scaled(curvature[i], p * (1 - p) * chance.terms[i], chance.terms);
      }
    }
    if (!(cost <= least_cost)) {
      add_scaled(move, -0.5, move);
      continue;
    }
    best = factors;
    least_cost = cost;
    move = solve_positive_definite(curvature, downhill).value_or(Terms{});
    if (dot(move, downhill) < 1e-3) {
      break;
    }
  }
  return best;
}

/// How well a train matches the cell's: their overlap once smoothed, less the error in the count.
class Likeness {
 public:
  Likeness(const Trains& spikes_ms, std::size_t n_steps, double step_ms)
      : step_ms_(step_ms), cell_(n_steps) {
    const double share = 1 / static_cast<double>(spikes_ms.size());
    for (const std::vector<double>& train : spikes_ms) {
      add_scaled(cell_, share, smoothed(train));
      n_spikes_ += share * static_cast<double>(train.size());
    }
  }

  double n_spikes() const { return n_spikes_; }

  double operator()(const std::vector<double>& train_ms) const {
    const std::vector<double> own = smoothed(train_ms);
    double shared = 0;
    double all = 0;
    for (std::size_t k = 0; k < own.size(); ++k) {
      shared += 2 * own[k] * cell_[k];
      all += own[k] * own[k] + cell_[k] * cell_[k];
    }
    return shared / all - 0.5 * std::abs(static_cast<double>(train_ms.size()) / n_spikes_ - 1);
  }

 private:
  std::vector<double> smoothed(const std::vector<double>& train_ms) const {
    constexpr double kSmoothingMs = 6;
    return history_trace(spikes_by_step(train_ms, cell_.size(), step_ms_), kSmoothingMs, step_ms_);
  }

  double step_ms_;
  std::vector<double> cell_;
  double n_spikes_ = 0;
};

std::vector<double> fired_ms(const LayersInTime& model, const SpikingStage& stage,
                             const Subthreshold& states) {
  SpikingRun run(model, stage);
  std::vector<double> spikes_ms;
  for (std::size_t k = 0; k < states.voltage_mv.size(); ++k) {
    if (run.advance(states.voltage_mv[k], states.soma.row(k))) {
      spikes_ms.push_back(static_cast<double>(k + 1) * model.step_ms);
    }
  }
  return spikes_ms;
}

}  // namespace

SpikingStage fitted_stage(const LayersInTime& model, SpikingStage stage, const Subthreshold& states,
                          const Trains& spikes_ms) {
  const std::vector<Chance> chances = chances_in(model, stage, states, spikes_ms);
  Terms factors = logistic_factors(chances);
  const auto fired_with = [&](const Terms& tried) {
    stage.offset = tried[0] - tried[1] * model.rest_mv;
    stage.per_mv = tried[1];
    stage.per_mv_risen = tried[2];
    stage.per_soma.assign(tried.begin() + kFirstSoma, tried.begin() + kFirstTrace);
    stage.per_history.assign(tried.begin() + kFirstTrace, tried.end());
    return fired_ms(model, stage, states);
  };
  // The model fires without noise, so its offset is bisected to match the count.
  const Likeness likeness(spikes_ms, states.voltage_mv.size(), model.step_ms);
  for (int halvings = 0; halvings < 16; ++halvings) {
    const bool too_many = static_cast<double>(fired_with(factors).size()) > likeness.n_spikes();
    factors[0] += std::ldexp(too_many ? -8 : 8, -halvings);
  }
  // The regression knew the cell's last spikes, but the model goes by its own. So a random search
  // goes on from there, in steps that change the sum at a spike by about 1.
  Trains at_spikes(kTerms);
  for (const Chance& chance : chances) {
    for (std::size_t i = 0; chance.fired > 0 && i < kTerms; ++i) {
      at_spikes[i].push_back(chance.terms[i]);
    }
  }
  RandomStream random(0, Purpose::evolution);
  double best = likeness(fired_with(factors));
  for (int attempt = 0; attempt < kSearchSteps; ++attempt) {
    Terms tried = factors;
    const double size = std::pow(0.1, random.uniform());
    for (std::size_t i = 1; i < kTerms; ++i) {
      if (const double spread = std::sqrt(variance(at_spikes[i]));
          spread > 0 && random.uniform() < 0.3) {
        const double change = size * random.normal() / spread;
        tried[i] += change;
        tried[0] -= change * mean(at_spikes[i]);
      }
    }
    tried[0] += 0.3 * size * random.normal();
    if (const double found = likeness(fired_with(tried)); found > best) {
      best = found;
      factors = tried;
    }
  }
  fired_with(factors);
  return stage;
}

}  // namespace avisim::in_time

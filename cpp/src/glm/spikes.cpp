// A model's spikes: drawing them, and scoring recorded ones.

#include <algorithm>
#include <array>
#include <utility>

#include "avisim/drive/drive.hpp"
#include "core/random.hpp"
#include "core/require.hpp"
#include "glm/shape.hpp"
#include "simd/kernels.hpp"

namespace avisim {
namespace {

constexpr int kRunawaySpikes = 20;
constexpr std::size_t kBinsAhead = 32;

/// Each frame's log count a bin, before the history.
std::vector<double> log_counts(const GlmModel& model, const Matrix& stimulus) {
  glm::validate(model, stimulus);
  std::vector<double> drive = convolve(model.rf, stimulus);
  const double offset = std::log(glm::bin_ms_of(model.shape)) - model.omega;
  for (double& value : drive) {
    value += offset;
  }
  return drive;
}

double count_of(double log_count) { return std::exp(std::clamp(log_count, -80.0, 60.0)); }

/// The highest expected count of a bin. Any refractory period allows only one spike in it.
double highest_count(const GlmModel& model, const GlmShape& shape) {
  return glm::refractory_bins(shape) == 0 ? static_cast<double>(model.most_a_bin) : 1;
}

/// The intervals between spikes in rescaled time. Trials are joined end to end, since dropping each
/// one's unfinished interval would bias them.
class Rescaler {
 public:
  explicit Rescaler(std::uint64_t seed) : random_(seed, Purpose::time_rescaling) {}

  /// Haslinger, Pipa & Brown (2010): exact for Bernoulli bins, with a random place in the last.
  void add_bernoulli(double expected, double count) {
    const double chance = std::min(expected, 1 - 1e-9);
    elapsed_ -= std::log1p(-chance * (count > 0 ? random_.uniform() : 1));
    if (count > 0) {
      intervals.push_back(std::exchange(elapsed_, 0));
    }
  }

  /// The spikes are spread evenly at random, and are drawn in order.
  void add_poisson(double expected, double count) {
    for (auto n_left = static_cast<std::size_t>(count); n_left > 0; --n_left) {
      const double after = expected * std::pow(random_.uniform(), 1 / static_cast<double>(n_left));
      intervals.push_back(std::exchange(elapsed_, 0) + expected - after);
      expected = after;
    }
    elapsed_ += expected;
  }

  std::vector<double> intervals;

 private:
  RandomStream random_;
  double elapsed_ = 0;
};

/// Until the next spike the history only decays, so the counts of many bins are known at once.
class CountsAhead {
 public:
  CountsAhead(const GlmModel& model, const GlmShape& shape)
      : model_(model),
        decays_(glm::History(shape).decays_ahead(kBinsAhead)),
        weights_(decays_.rows),
        unused_(kBinsAhead + decays_.rows) {}

  const Matrix& decays() const { return decays_; }

  const std::array<double, kBinsAhead>& from(const double* drive, const glm::History& history) {
    std::ranges::transform(model_.history, history.values(), weights_.begin(), std::multiplies());
    kernels_.expected_counts(
        {kBinsAhead, decays_.rows, drive, decays_.values.data(), weights_.data()}, counts_.data(),
        unused_.data(), unused_.data() + kBinsAhead);
    return counts_;
  }

 private:
  const simd::Kernels& kernels_ = simd::active_kernels();
  const GlmModel& model_;
  Matrix decays_;
  std::vector<double> weights_;
  /// The kernel's sums, which serve a fit.
  std::vector<double> unused_;
  std::array<double, kBinsAhead> counts_{};
};

/// Draws one trial, with a random number for each spike and not for each bin.
class Spiker {
 public:
  Spiker(const RandomStream& random, bool poisson, double bin_ms)
      : random_(random), poisson_(poisson), bin_ms_(bin_ms) {
    draw_margin();
  }

  /// Returns the bin's count.
  double draw(std::size_t bin, double expected) {
    const std::size_t n_before = spikes_ms.size();
    if (poisson_) {
      double left = expected;
      while (margin_ < left) {
        left -= margin_;
        fire(bin, 1 - left / expected);
      }
      margin_ -= left;
    } else {
      margin_ *= 1 - expected;
      if (margin_ < 1) {
        fire(bin, 0.5);
      }
    }
    return static_cast<double>(spikes_ms.size() - n_before);
  }

  std::vector<double> spikes_ms;

 private:
  /// A Poisson spike comes once the expected counts add up to an exponential number, and a
  /// Bernoulli one once the chance of none so far falls below a uniform number.
  void draw_margin() { margin_ = poisson_ ? -std::log(random_.uniform()) : 1 / random_.uniform(); }

  void fire(std::size_t bin, double place) {
    spikes_ms.push_back((static_cast<double>(bin) + place) * bin_ms_);
    draw_margin();
  }

  RandomStream random_;
  bool poisson_;
  double bin_ms_;
  double margin_ = 0;
};

}  // namespace

GlmScore score_glm(const GlmModel& model, std::span<const GlmStimulus> stimuli,
                   std::uint64_t seed) {
  const GlmShape& shape = model.shape;
  glm::validate(shape);
  const std::size_t n_phases = glm::bins_a_frame(shape);
  const double bin_ms = glm::bin_ms_of(shape);
  const double log_bin = std::log(bin_ms);
  const bool poisson = highest_count(model, shape) > 1;
  GlmScore score;
  Rescaler rescaler(seed);
  double refractory_ms = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    const std::vector<double> drive = log_counts(model, stimulus.values);
    for (const GlmTrial& trial : stimulus.trials) {
      const auto [first, end] = glm::frames_of(trial, stimulus, shape);
      score.duration_ms += static_cast<double>(end - first) * shape.frame_ms;
      glm::History history(shape, trial, stimulus.start_ms, first * n_phases);
      for (std::size_t bin = first * n_phases; bin < end * n_phases; ++bin) {
        const double count = history.count();
        score.n_spikes += count;
        if (history.refractory()) {
          refractory_ms += bin_ms;
          score.n_early_spikes += static_cast<std::size_t>(count);
        } else {
          const double log_count = drive[bin / n_phases] - history.weighted(model.history);
          const double expected = count_of(log_count);
          score.log_likelihood += count * (log_count - log_bin) - expected;
          poisson ? rescaler.add_poisson(expected, count) : rescaler.add_bernoulli(expected, count);
        }
        history.advance(count);
      }
    }
  }
  // The history weights were not fitted to these lags, and can give them any rate at all.
  if (const auto n_early = static_cast<double>(score.n_early_spikes); n_early > 0) {
    score.log_likelihood += n_early * (std::log(n_early / refractory_ms) - 1);
  }
  score.rescaled = std::move(rescaler.intervals);
  return score;
}

GlmSimulation simulate_glm(const GlmModel& model, const Matrix& stimulus, const GlmTrials& trials) {
  const std::vector<double> drive = log_counts(model, stimulus);
  GlmShape shape = model.shape;
  if (trials.refractory_ms != kModelsRefractoryPeriod) {
    shape.refractory_ms = trials.refractory_ms;
    glm::validate(shape);
  }
  const std::size_t n_phases = glm::bins_a_frame(shape);
  const double most = highest_count(model, shape);
  const std::size_t n_bins = drive.size() * n_phases;
  std::vector<double> drive_by_bin(n_bins + kBinsAhead);
  for (std::size_t bin = 0; bin < n_bins; ++bin) {
    drive_by_bin[bin] = drive[bin / n_phases];
  }
  CountsAhead ahead(model, shape);
  GlmSimulation out;
  out.chances.resize(n_bins);
  for (std::uint32_t trial = 0; trial < trials.count; ++trial) {
    const RandomStream random(trials.seed, Purpose::model_spikes,
                              {trials.stream, trials.first + trial, 0});
    Spiker spiker(random, most > 1, glm::bin_ms_of(shape));
    glm::History history(shape, model.initial_history);
    int n_driven = 0;
    bool ran_away = false;
    for (std::size_t bin = 0; bin < n_bins;) {
      const std::size_t first = bin;
      const auto& counts = ahead.from(&drive_by_bin[first], history);
      double expected = 0;
      double count = 0;
      for (; count == 0 && bin < std::min(first + kBinsAhead, n_bins); ++bin) {
        expected = history.refractory(bin - first) ? 0 : std::min(counts[bin - first], most);
        out.chances[bin] += expected;
        count = spiker.draw(bin, expected);
      }
      history.coast(bin - 1 - first, ahead.decays());
      if (count > 0) {
        n_driven = expected > most / 2 && history.weighted(model.history) < 0 ? n_driven + 1 : 0;
        ran_away = ran_away || n_driven >= kRunawaySpikes;
      }
      history.advance(count);
    }
    out.spikes_ms.push_back(std::move(spiker.spikes_ms));
    out.n_runaways += ran_away ? 1 : 0;
  }
  for (double& chance : out.chances) {
    chance /= std::max(trials.count, 1U);
  }
  return out;
}

}  // namespace avisim

// A model's spikes: drawing them, and scoring recorded ones.

#include <algorithm>
#include <utility>

#include "avisim/drive/drive.hpp"
#include "core/random.hpp"
#include "core/require.hpp"
#include "glm/shape.hpp"

namespace avisim {
namespace {

constexpr int kRunawaySpikes = 20;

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

}  // namespace

GlmScore score_glm(const GlmModel& model, std::span<const GlmStimulus> stimuli,
                   std::uint64_t seed) {
  GlmScore score;
  RandomStream random(seed, Purpose::time_rescaling);
  // Trials are joined end to end, since dropping each one's unfinished interval would bias them.
  double rescaled = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    const std::vector<double> drive = log_counts(model, stimulus.values);
    const std::size_t n_phases = glm::bins_a_frame(model.shape);
    const double log_bin = std::log(glm::bin_ms_of(model.shape));
    for (const GlmTrial& trial : stimulus.trials) {
      const auto [first, end] = glm::frames_of(trial, stimulus, model.shape);
      score.duration_ms += static_cast<double>(end - first) * model.shape.frame_ms;
      glm::History history(model.shape, trial, stimulus.start_ms, first * n_phases);
      for (std::size_t bin = first * n_phases; bin < end * n_phases; ++bin) {
        const double log_count = drive[bin / n_phases] - history.weighted(model.history);
        const double expected = count_of(log_count);
        const double count = history.count();
        score.log_likelihood += count * (log_count - log_bin) - expected;
        score.n_spikes += count;
        // Haslinger, Pipa & Brown (2010): exact for Bernoulli bins, with a random place in the
        // last.
        const double chance = std::min(expected, 1 - 1e-9);
        rescaled -= std::log1p(-chance * (count > 0 ? random.uniform() : 1));
        if (count > 0) {
          score.rescaled.push_back(std::exchange(rescaled, 0));
        }
        history.advance(count);
      }
    }
  }
  return score;
}

GlmSimulation simulate_glm(const GlmModel& model, const Matrix& stimulus, const GlmTrials& trials) {
  require_non_negative("refractory_ms", trials.refractory_ms);
  const std::vector<double> drive = log_counts(model, stimulus);
  const std::size_t n_phases = glm::bins_a_frame(model.shape);
  const double bin_ms = glm::bin_ms_of(model.shape);
  const auto gap = static_cast<std::size_t>(std::ceil(trials.refractory_ms / bin_ms - 1e-9));
  GlmSimulation out;
  out.chances.resize(drive.size() * n_phases);
  for (std::uint32_t trial = 0; trial < trials.count; ++trial) {
    RandomStream random(trials.seed, Purpose::model_spikes,
                        {trials.stream, trials.first + trial, 0});
    std::vector<double>& spikes_ms = out.spikes_ms.emplace_back();
    glm::History history(model.shape);
    // A spike comes once the chance of none so far falls below a uniform number: a draw a spike.
    double margin = 1 / random.uniform();
    std::size_t ready = 0;
    int n_driven = 0;
    bool ran_away = false;
    std::size_t bin = 0;
    for (const double log_count : drive) {
      for (std::size_t phase = 0; phase < n_phases; ++phase, ++bin) {
        const double own = -history.weighted(model.history);
        const double chance = bin < ready ? 0 : std::min(count_of(log_count + own), 1.0);
        out.chances[bin] += chance / trials.count;
        margin *= 1 - chance;
        const bool fires = margin < 1;
        if (fires) {
          spikes_ms.push_back((static_cast<double>(bin) + 0.5) * bin_ms);
          margin = 1 / random.uniform();
          ready = bin + gap;
          n_driven = chance > 0.5 && own > 0 ? n_driven + 1 : 0;
          ran_away = ran_away || n_driven >= kRunawaySpikes;
        }
        history.advance(fires ? 1 : 0);
      }
    }
    out.n_runaways += ran_away ? 1 : 0;
  }
  return out;
}

}  // namespace avisim

#include "avisim/quadratic/quadratic.hpp"

#include <numbers>

#include "core/require.hpp"
#include "quadratic/checked.hpp"
#include "quadratic/full_fit.hpp"
#include "quadratic/low_rank.hpp"

namespace avisim {
namespace {

using namespace quadratic;

QuadraticModel fitted_model(const Model& model, const Patches& patches, double frame_ms) {
  QuadraticModel out = in_public_order(model, to_size(patches.n_bands()));
  out.frame_ms = frame_ms;
  out.band_means.assign(patches.means.begin(), patches.means.end());
  out.band_scales.assign(patches.scales.begin(), patches.scales.end());
  const double n_spikes = patches.counts.spikes.sum();
  out.constant_logit = std::log(n_spikes / (patches.counts.trials.sum() - n_spikes));
  return out;
}

}  // namespace

FullQuadraticFit fit_full_quadratic(std::span<const GlmStimulus> stimuli,
                                    const QuadraticShape& shape, const RunControl& control) {
  const Patches patches = training_patches(stimuli, shape);
  const Model model = fit_stopped_early(patches, patches.counts, control);
  return {fitted_model(model, patches, shape.frame_ms), patches.n_crowded};
}

LowRankQuadraticFit fit_low_rank_quadratic(std::span<const GlmStimulus> stimuli,
                                           const QuadraticShape& shape,
                                           const QuadraticSearch& search,
                                           const RunControl& control) {
  require_within("max_rank", static_cast<double>(search.max_rank), 1, 50);
  const Patches patches = training_patches(stimuli, shape);
  const LowRankFit found = fit_low_rank(patches, search.smoothnesses, search.strengths,
                                        to_index(search.max_rank), control);
  const double nats_per_bit_per_spike = patches.counts.spikes.sum() * std::numbers::ln2;
  const auto candidate_of = [&](const LowRankCandidate& each) {
    return QuadraticCandidate{each.smoothness, each.strength, to_size(each.rank),
                              each.gain / nats_per_bit_per_spike};
  };
  LowRankQuadraticFit fit{.model = fitted_model(found.model, patches, shape.frame_ms),
                          .linear = fitted_model(found.linear, patches, shape.frame_ms),
                          .chosen = candidate_of(found.chosen),
                          .n_crowded_frames = patches.n_crowded};
  for (const LowRankCandidate& each : found.candidates) {
    fit.candidates.push_back(candidate_of(each));
  }
  return fit;
}

std::vector<double> predict_quadratic(const QuadraticModel& model, const Matrix& stimulus) {
  std::vector<double> chances = predicted_logits(model, stimulus);
  for (double& value : chances) {
    value = 1 / (1 + std::exp(-value));
  }
  return chances;
}

double score_quadratic(const QuadraticModel& model, std::span<const GlmStimulus> stimuli) {
  const Patches patches = patches_for(model, stimuli);
  const Counts& counts = patches.counts;
  const double n_spikes = counts.spikes.sum();
  require(n_spikes > 0, "there are no spikes to score; give more data");
  const double gain = counts.cost(Vector::Constant(patches.n_frames(), model.constant_logit)) -
                      counts.cost(logits_of(patches, in_stored_order(model)));
  require(std::isfinite(gain), "the score overflowed; give stimuli on the model's scale");
  return gain / n_spikes / std::numbers::ln2;
}

}  // namespace avisim

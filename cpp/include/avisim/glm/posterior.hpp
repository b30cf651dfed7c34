#pragma once

// The uncertainty of a fit, with its penalty as the prior. Give the stimuli and the spikes that it
// was fitted to: others are refused.

#include "avisim/glm/glm.hpp"

namespace avisim {

struct GlmSampling {
  std::size_t n_chains = 4;
  /// For each chain.
  std::size_t n_warm_up = 200;
  std::size_t n_draws = 250;
  std::uint64_t seed = 0;
};

struct GlmPosterior {
  /// Chain after chain.
  std::vector<GlmModel> draws;
  std::size_t n_divergent = 0;
};

/// By Hamiltonian Monte Carlo. Progress counts moves, those of the warm-up included.
GlmPosterior sample_glm(std::span<const GlmStimulus> stimuli, const GlmFit& fit,
                        const GlmSampling& sampling, const RunControl& control = {});

/// Independent draws from a normal approximation about the fit.
GlmPosterior laplace_glm(std::span<const GlmStimulus> stimuli, const GlmFit& fit,
                         const GlmSampling& sampling);

}  // namespace avisim

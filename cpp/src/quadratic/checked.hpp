#pragma once

// Between the public types and the workers' own: the checks, and the order of a patch's elements.

#include "avisim/quadratic/quadratic.hpp"
#include "quadratic/patches.hpp"

namespace avisim::quadratic {

void require_symmetric(const Matrix& j);
void validate(const QuadraticModel& model);

/// Z-scored patches, of data that are enough for a fit.
Patches training_patches(std::span<const GlmStimulus> stimuli, const QuadraticShape& shape);
/// Patches that are scaled as the model's training data were.
Patches patches_for(const QuadraticModel& model, std::span<const GlmStimulus> stimuli);

/// Fills in a, h and J alone.
QuadraticModel in_public_order(const Model& model, std::size_t n_bands);
Model in_stored_order(const QuadraticModel& model);

/// For each frame of the stimulus.
std::vector<double> predicted_logits(const QuadraticModel& model, const Matrix& stimulus);

}  // namespace avisim::quadratic

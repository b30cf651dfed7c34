#pragma once

// The maximum-noise-entropy fit: conjugate gradients on a, h and the whole of J.

#include "avisim/core/run_control.hpp"
#include "quadratic/patches.hpp"

namespace avisim::quadratic {

Vector logits_of(const Patches& patches, const Model& model);
/// Of the negative log-likelihood of all frames.
Model gradient_of(const Patches& patches, const Model& model);

/// Four fits each hold out a contiguous quarter, and stop after ten steps without gain on it.
/// Returns their mean. Each first fits a and h alone: song is skewed, and from a cold start J would
/// take on much of a linear cell's response.
Model fit_stopped_early(const Patches& patches, const Counts& counts, const RunControl& control);

/// On all frames, until no step gains.
Model fit_to_convergence(const Patches& patches);

}  // namespace avisim::quadratic

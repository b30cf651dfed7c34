#pragma once

#include <cstdint>
#include <span>

#include "avisim/coding/coding.hpp"
#include "coding/trials.hpp"

namespace avisim {

/// The squared van Rossum distances between all the trains, stimulus after stimulus.
Matrix squared_distances(std::span<const StimulusTrials> stimuli, double tau_ms);

/// The confusion matrix of template matching. A stimulus's only train has no template, and so is
/// not decoded.
Matrix matched_to_templates(const Matrix& squares, std::span<const std::size_t> labels,
                            std::size_t n_stimuli);

double accuracy_of(const Matrix& confusion);

/// The trains have been cut to `window`.
Decoding decode(std::span<const StimulusTrials> stimuli, Interval window, double tau_ms,
                std::uint64_t seed, Decoder decoder);

}  // namespace avisim

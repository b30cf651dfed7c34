#pragma once

#include "avisim/core/run_control.hpp"
#include "glm/design.hpp"

namespace avisim::glm {

/// Checks the search and the data, and cuts the data into folds if there is anything to choose.
Design design_for(std::span<const GlmStimulus> stimuli, const GlmShape& shape,
                  const GlmSearch& search);

/// Sets the fit's `penalty`, `candidates` and `n_skipped_folds`. Returns the number of paths, one
/// for each rank and L1 share, which are the units of its progress.
std::size_t cross_validate(const Design& design, const GlmSearch& search, const RunControl& control,
                           GlmFit& fit);

}  // namespace avisim::glm

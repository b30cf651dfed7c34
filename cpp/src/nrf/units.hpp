#pragma once

#include "avisim/nrf/nrf.hpp"

namespace avisim::nrf {

/// `spreads` has the SD of each unit's output, as networks by units.
std::vector<NrfUnit> shared_units(const NrfModel& model, const Matrix& spreads,
                                  std::span<const GlmStimulus> stimuli);

}  // namespace avisim::nrf

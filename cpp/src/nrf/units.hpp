#pragma once

#include "nrf/front_end.hpp"

namespace avisim::nrf {

/// `spreads` has the SD of each unit's output, as networks by units. `gains` are `mean_gains`.
std::vector<NrfUnit> common_units(const NrfModel& model, const Matrix& spreads,
                                  const Vector& gains);

}  // namespace avisim::nrf

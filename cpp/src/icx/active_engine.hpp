#pragma once

#include <optional>
#include <vector>

#include "engines/branched.hpp"
#include "icx/runs.hpp"

namespace avisim {

/// Synapses reverse here, so only a spike can take the soma past it.
inline constexpr double kIcxSpikeMv = 0;

/// The response of a cell with channels in each run, from rest. Steps adapt, unless `fixed_dt_ms`
/// is given; the settings' `dt_ms` only says how often the voltage is sampled.
std::vector<IcxResponse> active_responses(const Body& body, const CMCell& cell,
                                          const IcxRunSettings& settings, const IcxRuns& runs,
                                          std::optional<double> fixed_dt_ms,
                                          const RunControl& control);

}  // namespace avisim

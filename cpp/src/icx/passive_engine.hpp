#pragma once

#include <span>
#include <vector>

#include "avisim/core/run_control.hpp"
#include "cable/network.hpp"
#include "icx/runs.hpp"

namespace avisim {

/// ExpSyn and AviNMDA at one place, with one input. Both reverse at 0 mV.
struct DrivenSynapse {
  CablePlace place;
  double ampa_us = 0;
  double nmda_us = 0;
};

/// The response of a passive cell in each run, by the steps that NEURON's fixed-step method takes.
/// The first of the `recorded` places is the soma.
std::vector<IcxResponse> passive_responses(const Network& network,
                                           std::span<const CablePlace> recorded,
                                           std::span<const DrivenSynapse> synapses,
                                           const IcxRunSettings& settings, const IcxRuns& runs,
                                           const RunControl& control);

}  // namespace avisim

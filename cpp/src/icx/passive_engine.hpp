#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"
#include "cable/network.hpp"

namespace avisim {

/// ExpSyn and AviNMDA at one place, with one input. Both reverse at 0 mV.
struct DrivenSynapse {
  CablePlace place;
  double ampa_us = 0;
  double nmda_us = 0;
};

struct PassiveRun {
  double e_pas = -65;
  double ampa_tau_ms = 20;
  double mg_mm = 1;
  double noise = 0;
  std::uint32_t max_spikes = 100;
  double delay_ms = 0.1;
  double dt_ms = 0.1;
  std::size_t n_steps = 1000;
  std::uint64_t seed = 0;
};

/// The median voltage at `recorded` in each run, by the steps that NEURON's fixed-step method
/// takes. `rates_hz` has a row a run and a column a synapse. `keys` has each run's condition and
/// repeat, which key its input spikes with the seed and the synapse's number.
std::vector<double> median_voltages(const Network& network, CablePlace recorded,
                                    std::span<const DrivenSynapse> synapses, const PassiveRun& run,
                                    const Matrix& rates_hz,
                                    std::span<const std::array<std::uint32_t, 2>> keys,
                                    const RunControl& control);

}  // namespace avisim

#pragma once

// The inputs of an ICx cell: a population of ICcl neurons, and their rates as they hear a sound.
// docs/owl-inputs.md has the equations.

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/run_control.hpp"
#include "avisim/icx/binaural.hpp"
#include "avisim/icx/iccl_neuron.hpp"

namespace avisim {

inline constexpr std::size_t kMostDrawnInputs = 1'000'000;
/// The level of noise from 0.5 to 10 kHz that gives half the response, in dB re an RMS of 1.
inline constexpr double kInputHalfLevelDbfs = -51.5;

struct InputPopulation {
  /// The best frequencies are uniform between these.
  double low_khz = 5;
  double high_khz = 7;
  std::uint64_t seed = 0;
  /// The best ITDs and ILDs are normal, with these means and SDs.
  double best_itd_us = 0;
  double best_ild_db = 0;
  double itd_scatter_us = 10;
  double ild_scatter_db = 3;
};

/// Neurons with the statistics of recorded ones. The first ones are the same for any `n`. Throws
/// InputError for a number out of range.
std::vector<IcclNeuron> draw_inputs(std::size_t n, const InputPopulation& population = {});

struct InputRates {
  /// Each lasts `kIcclFrameMs`.
  std::size_t n_frames = 0;
  /// Row-major, as (ITDs, ILDs, neurons, frames).
  std::vector<double> rates_hz;
  /// The highest share of its drive that the sound's level and spectrum ever allowed a neuron.
  double highest_gain = 0;
};

/// The neurons' rates as they hear a sound at each pair of an ITD and an ILD, which add to the
/// sound's own. A neuron's rates do not depend on the others. Progress counts frames. Throws
/// InputError for a number out of range, and for ears of unequal length.
InputRates neuron_rates_hz(std::span<const IcclNeuron> neurons, const Ears& ears,
                           std::span<const double> itds_us, std::span<const double> ilds_db,
                           const RunControl& control = {});

}  // namespace avisim

#pragma once

// The two-layer circuit model of an owl's ICx neuron, from Gorman et al. (2021). Cells of the ICcl
// are tuned to frequency and to interaural time difference (ITD). Each subunit sums their rates
// with Gaussian weights and applies a nonlinearity, and the subunits' outputs add.
//
// Every function here throws InputError for a number that is not finite or not in its range.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// What a subunit makes of its input x.
enum class SubunitKind : std::uint8_t {
  /// x
  linear,
  /// x to the circuit's `power`
  power,
  /// 1 / (1 + exp(-0.17 (x - 20))) + 0.005 x - 0.00001 x²
  sigmoid,
};

struct Circuit {
  /// The SD of a subunit's weights over best frequency, above 0.
  double sigma_khz = 1;
  /// The subunits' centres are spread evenly over `centre_khz` ± `half_range_khz`.
  double centre_khz = 5;
  double half_range_khz = 0;
  /// From 1 to 10000. A single subunit lies at `centre_khz`.
  std::size_t n_subunits = 10;
  SubunitKind subunit = SubunitKind::power;
  /// The exponent of power subunits, from 0.01 to 30.
  double power = 1;
  /// The weight at a subunit's centre, from 1e-6 to 1000.
  double gain = 1;
  /// The ITD that the circuit prefers, from -250 to 250.
  double best_itd_us = 0;
  /// The SD of an ICcl cell's own frequency tuning, above 0. Only tones reveal it.
  double tuning_khz = 0.5;
};

/// Returns the 20 best frequencies of the ICcl population, from 0.5 to 10 kHz.
std::vector<double> iccl_best_khz();

/// Returns the weights, with a row for each subunit and a column for each of `iccl_best_khz()`.
Matrix circuit_weights(const Circuit& circuit);

/// Returns the input to each subunit (row) at each ITD (column), in the model's own unit. Without
/// tones the sound is noise. Tones lie from 0.01 to 100 kHz, and share one level.
Matrix circuit_inputs(const Circuit& circuit, std::span<const double> itd_us,
                      std::span<const double> tones_khz = {});

/// Returns the subthreshold response at each ITD, which is the sum of the subunits' outputs.
std::vector<double> circuit_response(const Circuit& circuit, std::span<const double> itd_us,
                                     std::span<const double> tones_khz = {});

/// How a response r becomes a rate of spikes: slope × max(0, r - threshold), or with `highest`,
/// highest / (1 + exp(-slope (r - threshold))). `slope` and `highest` are above 0.
struct CircuitSpiking {
  double threshold = 0;
  double slope = 1;
  std::optional<double> highest = {};
};

/// Returns the rate of spikes for each value of a `circuit_response`.
std::vector<double> circuit_spikes(std::span<const double> response, const CircuitSpiking& spiking);

}  // namespace avisim

#pragma once

// The circuit's stages, so that a sweep over circuits can compute the population's drive once.

#include "avisim/core/run_control.hpp"
#include "avisim/icx/binaural.hpp"
#include "avisim/icx/circuit.hpp"

namespace avisim {

/// A row for each best frequency: the rates of its 30 cells, summed with Gaussian weights over best
/// ITD. Without tones the sound is noise, to which a cell responds at its own frequency. Tones
/// share one level, and reach a cell through a Gaussian of SD `tuning_khz`.
Matrix iccl_drive(std::span<const double> itd_us, std::span<const double> tones_khz,
                  double tuning_khz, double best_itd_us);

/// The same for a sound that is played at each ITD, as a mean over its frames. Progress counts
/// those. The second value is that of `hear_binaurally`.
std::pair<Matrix, double> iccl_drive(const Circuit& circuit, const Ears& ears,
                                     std::span<const double> itd_us, const RunControl& control);

/// A row for each subunit.
Matrix subunit_inputs(const Circuit& circuit, const Matrix& drive);

std::vector<double> summed_outputs(const Circuit& circuit, const Matrix& inputs);

}  // namespace avisim

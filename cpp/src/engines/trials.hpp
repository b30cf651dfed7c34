#pragma once

// What every engine needs before it starts on a trial.

#include "avisim/engines/simulate.hpp"

namespace avisim {

void validate(const Trials& trials, const SimulationOptions& options);

std::string trial_name(const Trials& trials, std::size_t trial);

std::vector<double> checked_current(const Trials& trials, std::size_t trial);

/// The fewest equal steps into which a frame divides with none longer than `dt_ms`.
std::size_t steps_per_frame(double frame_ms, double dt_ms);

}  // namespace avisim

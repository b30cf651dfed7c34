#pragma once

// What every engine needs before it starts on a trial.

#include <span>

#include "avisim/engines/simulate.hpp"

namespace avisim {

using Describe = std::function<std::string(std::size_t)>;

void validate(const SimulationOptions& options, double frame_ms);
void validate(const Trials& trials, const SimulationOptions& options);

std::string trial_name(const Describe& describe, std::size_t trial);

void validate_current(std::span<const double> current, const Describe& describe, std::size_t trial);
std::vector<double> checked_current(const Trials& trials, std::size_t trial);

/// The fewest equal steps into which a frame divides with none longer than `dt_ms`.
std::size_t steps_per_frame(double frame_ms, double dt_ms);

}  // namespace avisim

#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace avisim {

/// Independent Poisson trains, at `hz_per_pa` for each pA of the current above 0. They are keyed by
/// the trial's name, and not by its place among the trials.
std::vector<std::vector<double>> poisson_trains(std::span<const double> current_pa, double frame_ms,
                                                double hz_per_pa, std::size_t n_trains,
                                                std::uint64_t seed, const std::string& trial_name);

}  // namespace avisim

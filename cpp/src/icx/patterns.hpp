#pragma once

#include <cstdint>
#include <span>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// A row of input rates for each pattern, on a log scale between the two limits. Patterns vary in
/// their level, in their contrast, and in how much a subunit's inputs have in common.
Matrix input_patterns(std::uint32_t n_patterns, std::span<const std::size_t> subunit_of,
                      double lowest_hz, double highest_hz, std::uint64_t seed);

}  // namespace avisim

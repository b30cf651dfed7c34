#pragma once

#include <cstddef>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "core/random.hpp"

namespace avisim {

/// The cluster of each point, from their squared Euclidean distances alone: the best of several
/// runs of Hartigan's method from greedy k-means++ seeds. The points' order tells it nothing.
std::vector<std::size_t> kmeans(const Matrix& squared_distances, std::size_t k,
                                RandomStream& random);

}  // namespace avisim

#pragma once

#include <functional>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "linear/products.hpp"

namespace avisim {

/// Minimises a cost of about 0 to 1 over the unit cube, by the self-adaptive differential evolution
/// of Rowekamp & Sharpee (2017): rand/2/bin, ten members a parameter, each with its own F and CR.
/// Once that stalls, the best few members are each taken to the bottom of their valley.
Vector evolve(const std::function<double(const Vector&)>& cost, Index n_parameters,
              RandomStream& random, const WorkQueue& queue);

}  // namespace avisim

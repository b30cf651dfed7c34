#pragma once

#include "avisim/core/matrix.hpp"

namespace avisim {

/// The rank-normalised split R-hat and the bulk effective sample size of Vehtari et al. (2021).
struct Mixing {
  double r_hat = 1;
  double effective_size = 0;
};

/// `draws` has a row for each chain.
Mixing mixing_of(const Matrix& draws);

}  // namespace avisim

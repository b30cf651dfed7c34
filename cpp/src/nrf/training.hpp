#pragma once

#include "nrf/timeline.hpp"

namespace avisim::nrf {

/// The networks of the round that predicted their left-out folds best, and those predictions.
struct Trained {
  RowMatrix networks;
  Eigen::ArrayXf left_out_rates;
  std::size_t n_rounds = 0;
};

/// Trains all networks side by side, since together their folds tell far better when to stop.
Trained train(const Timeline& data, const Layout& layout, const NrfTraining& training,
              const RunControl& control);

}  // namespace avisim::nrf

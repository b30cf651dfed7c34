#pragma once

#include "nrf/data.hpp"

namespace avisim::nrf {

/// All stimuli, end to end, with the cells of a step side by side. Each cell's `targets` have a
/// mean of 1, and so have the `weights` over the recorded steps. The silent row before each
/// stimulus has no weight.
struct Timeline {
  /// Without `cell_of_trial`, all trials are of one cell.
  Timeline(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
           std::span<const std::vector<std::size_t>> cell_of_trial = {});

  /// Chooses the features, and fills the rows with them.
  NrfFeatures hear(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
                   const RunControl& control);

  bool is_recorded(Index row) const { return (weights.segment(row * n_cells, n_cells) > 0).any(); }

  /// One cell's share of some values that are laid out as the targets are.
  Eigen::ArrayXf of_cell(const Eigen::ArrayXf& values, Index cell) const {
    return RowsOf<float>::Map(values.data(), starts.back(), n_cells).col(cell);
  }

  RowsOf<float> features;
  Eigen::ArrayXf weights, targets;
  /// The first row of each stimulus, and then the end.
  std::vector<Index> starts{0};
  /// For each cell.
  std::vector<double> n_spikes, mean_rates_hz;
  double step_ms;
  Index n_cells = 1, n_recorded = 0;
};

}  // namespace avisim::nrf

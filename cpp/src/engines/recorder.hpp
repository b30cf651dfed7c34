#pragma once

#include "avisim/engines/simulate.hpp"
#include "cells/dynamics.hpp"

namespace avisim {

/// Fills a result's traces on the sampling grid, whatever steps the engine takes.
class Recorder {
 public:
  Recorder(const CMCell& cell, const SimulationOptions& options, double duration_ms,
           TrialResult& result);

  /// Takes every sample that is due by `time_ms` from `state_at(sample time)`.
  template <class Interpolant>
  void sample_until(double time_ms, const Interpolant& state_at) {
    for (; next_ < n_samples_ && due_ms() <= time_ms + kSlackMs; ++next_) {
      append(state_at(due_ms()));
    }
  }

 private:
  static constexpr double kSlackMs = 1e-7;

  double due_ms() const { return static_cast<double>(next_) * options_->sample_ms; }
  void append(const CellState& state);

  const CMCell* cell_;
  const SimulationOptions* options_;
  TrialResult* result_;
  std::size_t n_samples_ = 0;
  std::size_t next_ = 0;
};

/// Records an engine whose gates run half a step ahead of its voltage.
class StaggeredRecorder {
 public:
  /// Given the cell, V curves between steps as its ionic current says. Short steps need none.
  StaggeredRecorder(Recorder recorder, const CMCell* cell, const CellState& start)
      : recorder_(recorder), cell_(cell), staggered_(start), aligned_(start) {}

  /// `staggered` has V at `begin_ms`, and the gates half of `step_ms` later.
  void add_step(double begin_ms, double step_ms, const CellState& staggered);

 private:
  Recorder recorder_;
  const CMCell* cell_;
  /// Of the last step.
  CellState staggered_;
  CellState aligned_;
  double begin_ms_ = 0;
  double outward_pa_ = 0;
};

}  // namespace avisim

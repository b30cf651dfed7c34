#include "engines/recorder.hpp"

#include <cmath>

namespace avisim {

Recorder::Recorder(const CMCell& cell, const SimulationOptions& options, double duration_ms,
                   TrialResult& result)
    : cell_(&cell), options_(&options), result_(&result) {
  if (options.record_voltage || options.record_currents) {
    n_samples_ = static_cast<std::size_t>((duration_ms + kSlackMs / 2) / options.sample_ms) + 1;
  }
  result.voltage_mv.reserve(options.record_voltage ? n_samples_ : 0);
  for (auto& trace : result.currents_pa) {
    trace.reserve(options.record_currents ? n_samples_ : 0);
  }
}

void Recorder::append(const CellState& state) {
  if (options_->record_voltage) {
    result_->voltage_mv.push_back(state[kVoltage]);
  }
  if (options_->record_currents) {
    const auto currents = channel_currents(*cell_, state);
    for (std::size_t channel = 0; channel < currents.size(); ++channel) {
      result_->currents_pa[channel].push_back(currents[channel]);
    }
  }
}

void StaggeredRecorder::add_step(const CellState& staggered) {
  CellState aligned = staggered;
  for (std::size_t i = 0; i < kGateCount; ++i) {
    aligned[i] = (staggered_[i] + staggered[i]) / 2;
  }
  const double begin_ms = static_cast<double>(n_steps_) * dt_ms_;
  recorder_.sample_until(static_cast<double>(++n_steps_) * dt_ms_, [&](double time_ms) {
    const double part = (time_ms - begin_ms) / dt_ms_;
    CellState state{};
    for (std::size_t i = 0; i < state.size(); ++i) {
      state[i] = aligned_[i] + part * (aligned[i] - aligned_[i]);
    }
    return state;
  });
  staggered_ = staggered;
  aligned_ = aligned;
}

}  // namespace avisim

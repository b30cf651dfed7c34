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
    for (std::size_t channel = 0; channel < kChannelNames.size(); ++channel) {
      result_->currents_pa[channel].push_back(currents[channel]);
    }
    result_->ks_current_pa.push_back(currents.back());
  }
}

void StaggeredRecorder::add_step(double begin_ms, double step_ms, const CellState& staggered) {
  const double last_step_ms = begin_ms - begin_ms_;
  CellState aligned = staggered;
  for (std::size_t i = 0; i < kAllGates; ++i) {
    aligned[i] = std::lerp(staggered_[i], staggered[i], last_step_ms / (last_step_ms + step_ms));
  }
  const double outward_pa = cell_ != nullptr ? total_current(*cell_, aligned) : 0;
  const double bend_mv =
      cell_ != nullptr ? last_step_ms * (outward_pa - outward_pa_) / (2 * cell_->c_m) : 0;
  recorder_.sample_until(begin_ms, [&](double time_ms) {
    const double part = last_step_ms > 0 ? (time_ms - begin_ms_) / last_step_ms : 0;
    CellState state{};
    for (std::size_t i = 0; i < state.size(); ++i) {
      state[i] = aligned_[i] + part * (aligned[i] - aligned_[i]);
    }
    state[kVoltage] += part * (1 - part) * bend_mv;
    return state;
  });
  staggered_ = staggered;
  aligned_ = aligned;
  begin_ms_ = begin_ms;
  outward_pa_ = outward_pa;
}

}  // namespace avisim

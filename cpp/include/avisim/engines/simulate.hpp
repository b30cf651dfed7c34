#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "avisim/cells/cm_cell.hpp"
#include "avisim/core/run_control.hpp"

namespace avisim {

inline constexpr std::array<std::string_view, 6> kChannelNames = {"leak", "na",  "kht",
                                                                  "ka",   "klt", "ih"};

/// The trials of one run. Currents are asked for as they are needed and then dropped, so that
/// working memory does not grow with the number of trials.
struct Trials {
  std::vector<CMCell> cells;
  /// For each trial, its place in `cells`.
  std::vector<std::size_t> cell_of_trial;
  /// A trial's current in pA. Frame k holds on [k, k + 1) frames. Called from many threads.
  std::function<std::vector<double>(std::size_t)> current_pa;
  double frame_ms = 1;
  /// Names a trial in error messages; optional.
  std::function<std::string(std::size_t)> describe;
};

struct SimulationOptions {
  /// A spike is an upward crossing of this voltage.
  double threshold_mv = -20;
  bool record_voltage = false;
  bool record_currents = false;
  /// Traces hold the times 0, sample_ms, ... up to the trial's end.
  double sample_ms = 0.1;
  /// Fixes the fast engine's steps, at this length or less. Without it they adapt.
  std::optional<double> dt_ms;
  /// The odeint engine's absolute and relative error a step.
  double tolerance = 1e-8;
};

struct TrialResult {
  std::vector<double> spikes_ms;
  double v_min_mv = 0;
  double v_max_mv = 0;
  std::vector<double> voltage_mv;
  /// Outward positive, in the order of `kChannelNames`.
  std::array<std::vector<double>, kChannelNames.size()> currents_pa;
  /// The slow potassium current, which is recorded with those.
  std::vector<double> ks_current_pa;
};

/// A fixed step that is accurate: 0.05 ms, or a whole fraction of it for a cell that is faster than
/// the two presets.
double default_dt_ms(const CMCell& cell);

/// Second order, one trial to a SIMD lane. Steps are short in a spike, up to 1 ms at rest, and
/// never cross a frame's edge.
std::vector<TrialResult> simulate_fast(const Trials& trials, const SimulationOptions& options = {},
                                       const RunControl& control = {});

/// Adaptive Dormand-Prince, restarted at every frame edge.
std::vector<TrialResult> simulate_odeint(const Trials& trials,
                                         const SimulationOptions& options = {},
                                         const RunControl& control = {});

}  // namespace avisim

#include "engines/trials.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace avisim {

void validate(const SimulationOptions& options, double frame_ms) {
  require_within("frame_ms", frame_ms, 1e-4, 1e7);
  require_within("sample_ms", options.sample_ms, 1e-4, 1e7);
  require_within("threshold_mv", options.threshold_mv, -200, 200);
  require_within("tolerance", options.tolerance, 1e-13, 1e-2);
  if (options.dt_ms) {
    require_within("dt_ms", *options.dt_ms, 1e-4, 0.25);
  }
}

void validate(const Trials& trials, const SimulationOptions& options) {
  validate(options, trials.frame_ms);
  require(static_cast<bool>(trials.current_pa), "the trials have no current; set current_pa");
  for (const CMCell& cell : trials.cells) {
    cell.validate();
  }
  for (const std::size_t cell : trials.cell_of_trial) {
    require(cell < trials.cells.size(), "a trial asks for cell ", cell, ", but there are only ",
            trials.cells.size());
  }
}

std::string trial_name(const Describe& describe, std::size_t trial) {
  return describe ? describe(trial) : concat("trial ", trial);
}

void validate_current(std::span<const double> current, const Describe& describe,
                      std::size_t trial) {
  constexpr double kLimitPa = 1e9;
  if (current.empty()) {
    throw InputError(concat("the current of ", trial_name(describe, trial),
                            " is empty; give it a frame or more"));
  }
  const auto bad = std::find_if_not(current.begin(), current.end(),
                                    [](double value) { return std::abs(value) <= kLimitPa; });
  if (bad != current.end()) {
    throw InputError(concat("the current of ", trial_name(describe, trial), " is ",
                            std::isnan(*bad) ? "NaN" : concat(*bad), " at frame ",
                            bad - current.begin(), "; give finite values in pA, at most ", kLimitPa,
                            " in size"));
  }
}

std::vector<double> checked_current(const Trials& trials, std::size_t trial) {
  std::vector<double> current = trials.current_pa(trial);
  validate_current(current, trials.describe, trial);
  return current;
}

std::size_t steps_per_frame(double frame_ms, double dt_ms) {
  return static_cast<std::size_t>(std::max(1.0, std::ceil(frame_ms / dt_ms - 1e-9)));
}

}  // namespace avisim

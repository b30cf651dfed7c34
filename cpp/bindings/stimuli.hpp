#pragma once

#include <nanobind/stl/tuple.h>

#include "avisim/glm/glm.hpp"
#include "convert.hpp"

namespace avisim::bindings {

/// A stimulus's values and start, its trains, and their intervals.
using StimulusRows = std::vector<std::tuple<Input2d, double, std::vector<Input1d>, Input2d>>;

inline std::vector<GlmStimulus> stimuli_from(const StimulusRows& rows) {
  std::vector<GlmStimulus> stimuli;
  for (const auto& [values, start_ms, trains, intervals] : rows) {
    stimuli.push_back({matrix_of(values), start_ms, {}});
    for (std::size_t i = 0; i < trains.size(); ++i) {
      const auto times = span_of(trains[i]);
      stimuli.back().trials.push_back(
          {{times.begin(), times.end()}, intervals(i, 0), intervals(i, 1)});
    }
  }
  return stimuli;
}

}  // namespace avisim::bindings

#pragma once

// The Python classes whose fields the bindings read by name. These only name them in the stub.
// Their paths have slashes, since the stub's generator would import any name with dots.

#include <nanobind/nanobind.h>

#include <algorithm>
#include <cstddef>

namespace avisim::bindings {

template <std::size_t kSize>
struct ClassName {
  // NOLINTBEGIN: only a plain array lets a string be the argument of a template.
  constexpr ClassName(const char (&given)[kSize]) { std::copy_n(given, kSize, text); }
  char text[kSize]{};
  // NOLINTEND
};

template <ClassName kName>
struct PythonClass {};

}  // namespace avisim::bindings

template <avisim::bindings::ClassName kName>
struct nanobind::detail::type_caster<avisim::bindings::PythonClass<kName>> {
  static constexpr auto Name = const_name(kName.text);  // NOLINT(readability-identifier-naming)
};

namespace avisim::bindings::py {

template <ClassName kName>
using Instance = nanobind::typed<nanobind::handle, PythonClass<kName>>;

using BinauralSound = Instance<"avisim/icx/sounds/BinauralSound">;
using CableCell = Instance<"avisim/data/cable_cell/CableCell">;
using Circuit = Instance<"avisim/icx/circuit/Circuit">;
using CMCell = Instance<"avisim/data/cm_cell/CMCell">;
using GaborRF = Instance<"avisim/data/rf/GaborRF">;
using GammaRF = Instance<"avisim/data/rf/GammaRF">;
using GlmFit = Instance<"avisim/glm/model/Fit">;
using GlmModel = Instance<"avisim/glm/model/Model">;
using GlmShape = Instance<"avisim/glm/model/Shape">;
using HeardTrials = Instance<"avisim/coding/trials/Trials">;
using IcxJob = Instance<"avisim/icx/job/Job">;
using IcxRuns = Instance<"avisim/icx/job/Runs">;
using IcxSettings = Instance<"avisim/icx/settings/Settings">;
using LayerModel = Instance<"avisim/icx/layers/LayerModel">;
using LayersInTime = Instance<"avisim/icx/model_in_time/LayersInTime">;
using NrfModel = Instance<"avisim/nrf/model/Model">;
using NrfShape = Instance<"avisim/nrf/model/Shape">;
using Options = Instance<"avisim/engines/options/Options">;
using Progress = Instance<"avisim/support/progress/Progress">;
using Recipe = Instance<"avisim/data/recipe/Recipe">;
using Tree = Instance<"avisim/data/cable_cell/Tree | avisim/data/mesh/Mesh">;

}  // namespace avisim::bindings::py

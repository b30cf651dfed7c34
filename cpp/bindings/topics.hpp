#pragma once

#include "avisim/cable/cable.hpp"
#include "avisim/cells/cm_cell.hpp"
#include "avisim/drive/recipe.hpp"
#include "avisim/engines/simulate.hpp"
#include "avisim/icx/binaural.hpp"
#include "convert.hpp"

namespace avisim::bindings {

void bind_cable(nb::module_& module);
void bind_cable_cells(nb::module_& module);
void bind_cable_fit(nb::module_& module);
void bind_cells(nb::module_& module);
void bind_clamp(nb::module_& module);
void bind_clamp_features(nb::module_& module);
void bind_coding(nb::module_& module);
void bind_drive(nb::module_& module);
void bind_engines(nb::module_& module);
void bind_curves(nb::module_& module);
void bind_formulas(nb::module_& module);
void bind_glm(nb::module_& module);
void bind_iccl_inputs(nb::module_& module);
void bind_iccl_fit(nb::module_& module);
void bind_icx(nb::module_& module);
void bind_icx_runs(nb::module_& module);
void bind_infer(nb::module_& module);
void bind_nrf(nb::module_& module);
void bind_quadratic(nb::module_& module);
void bind_recipe(nb::module_& module);
void bind_rf(nb::module_& module);
void bind_sound(nb::module_& module);
void bind_spikes(nb::module_& module);
void bind_subunits(nb::module_& module);

// From their counterparts in Python.
CMCell cell_from(nb::handle source);
Ears ears_from(nb::handle sound);
Recipe recipe_from(nb::handle source);
SimulationOptions options_from(nb::handle source);
CableTree tree_from(nb::handle mesh);

nb::dict cell_fields(CMCell cell);
/// The spikes, the lowest and highest voltage, and any recorded voltage and currents.
using TrialFields = std::tuple<Output<>, double, double, std::optional<Output<>>,
                               std::optional<std::vector<Output<>>>>;
TrialFields result_to_python(TrialResult result);

}  // namespace avisim::bindings

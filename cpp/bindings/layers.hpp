#pragma once

#include "avisim/icx/layers.hpp"
#include "convert.hpp"

namespace avisim::bindings {

/// In Python a broken line is an array of (2, knots).
Output<> knots_of(const BrokenLine& line);
BrokenLine line_from(nb::handle knots);

void bind_layers_in_time(nb::module_& module);

}  // namespace avisim::bindings

#include <nanobind/operators.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/set.h>
#include <nanobind/stl/unordered_map.h>

#include "engines/cell_values.hpp"
#include "mechanisms/algebra.hpp"
#include "mechanisms/mechanism.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_formulas(nb::module_& module) {
  nb::class_<Formula>(module, "Formula")
      .def(nb::init<double>(), "constant"_a)
      .def_static("input", &Formula::input, "name"_a)
      .def_static(
          "of",
          [](std::string_view op, Formulas operands) {
            operands.resize(3);
            return Formula::of(op_named(op), operands[0], operands[1], operands[2]);
          },
          "op"_a, "operands"_a)
      .def_prop_ro("op", [](Formula self) { return name_of(self.op()); })
      .def_prop_ro(
          "operands",
          [](Formula self) { return Formulas(self.operands().begin(), self.operands().end()); })
      .def_prop_ro("constant", &Formula::constant)
      .def_prop_ro("name", &Formula::name)
      .def_prop_ro("inputs", [](Formula self) { return inputs_of(self); })
      .def(
          "substituted",
          [](Formula self, const ByFormula<Formula>& parts) { return substituted(self, parts); },
          "parts"_a)
      .def(
          "derivative", [](Formula self, Formula input) { return derivative(self, input); },
          "input"_a)
      .def(
          "is_linear_in",
          [](Formula self, const Formulas& inputs) { return is_linear_in(self, inputs); },
          "inputs"_a)
      .def("__add__", [](Formula a, Formula b) { return a + b; })
      .def("__sub__", [](Formula a, Formula b) { return a - b; })
      .def("__mul__", [](Formula a, Formula b) { return a * b; })
      .def("__truediv__", [](Formula a, Formula b) { return a / b; })
      .def("__neg__", [](Formula a) { return -a; })
      .def("__eq__",
           [](Formula a, nb::handle b) {
             return nb::isinstance<Formula>(b) && a == nb::cast<Formula>(b);
           })
      .def("__hash__", [](Formula self) { return Formula::Hash()(self); });
  module.def("parts_of", [](const Formulas& roots) { return parts_of(roots); }, "roots"_a);
  module.def("solve_linear", &solve_linear, "rows"_a, "right"_a, "pivoting"_a);
  module.def("built_in_mechanisms", &built_in_mechanisms);
  module.def(
      "usual_values",
      [](std::string_view name, std::string_view equations) {
        return usual_values(
            *(equations.empty() ? built_in_mechanism(name) : read_mechanism(equations)));
      },
      "name"_a, "equations"_a = "");
}

}  // namespace avisim::bindings

#include "cells/dynamics.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

void for_each_field(Gate& gate, const auto& visit) {
  visit("v_half", gate.v_half);
  visit("k", gate.k);
  visit("p", gate.p);
  visit("t0", gate.t0);
  visit("v_tau", gate.v_tau);
  visit("a", gate.a);
  visit("k_a", gate.k_a);
  visit("b", gate.b);
  visit("k_b", gate.k_b);
  visit("c", gate.c);
  visit("floor", gate.floor);
}

void for_each_field(CMCell& cell, const auto& visit) {
  visit("c_m", cell.c_m);
  visit("g_l", cell.g_l);
  visit("g_na", cell.g_na);
  visit("g_kht", cell.g_kht);
  visit("g_ka", cell.g_ka);
  visit("g_klt", cell.g_klt);
  visit("g_h", cell.g_h);
  visit("g_ks", cell.g_ks);
  visit("e_l", cell.e_l);
  visit("e_na", cell.e_na);
  visit("e_k", cell.e_k);
  visit("e_h", cell.e_h);
  visit("kht_m_share", cell.kht_m_share);
}

}  // namespace

nb::dict cell_fields(CMCell cell) {
  nb::dict fields;
  for_each_field(cell, write_to(fields));
  for (std::size_t i = 0; i < kAllGates; ++i) {
    nb::dict gate;
    for_each_field(i == kKsM ? cell.ks_m : cell.gates[i], write_to(gate));
    fields[nb::cast(gate_name(i))] = gate;
  }
  return fields;
}

CMCell cell_from(nb::handle source) {
  CMCell cell;
  for_each_field(cell, read_from(source));
  for (std::size_t i = 0; i < kAllGates; ++i) {
    const nb::object gate = source.attr(nb::cast(gate_name(i)));
    for_each_field(i == kKsM ? cell.ks_m : cell.gates[i], read_from(gate));
  }
  return cell;
}

void bind_cells(nb::module_& module) {
  module.attr("GATE_NAMES") = std::vector(kGateNames.begin(), kGateNames.end());
  module.def("tonic_cell", [] { return cell_fields(CMCell::tonic()); });
  module.def("phasic_cell", [] { return cell_fields(CMCell::phasic()); });
  module.def("validate_cell", [](py::CMCell cell) { cell_from(cell).validate(); }, "cell"_a);
  module.def("rest_mv", [](py::CMCell cell) { return cell_from(cell).rest_mv(); }, "cell"_a);
  module.def("start_mv", [](py::CMCell cell) { return cell_from(cell).start_mv(); }, "cell"_a);
  module.def(
      "input_resistance_mohm",
      [](py::CMCell cell) { return cell_from(cell).input_resistance_mohm(); }, "cell"_a);
}

}  // namespace avisim::bindings

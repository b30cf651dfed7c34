#include <utility>

#include "avisim/cells/cm_cell.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

constexpr double kReachMv = 500;

void validate_gate(const Gate& gate, std::string_view gate_name) {
  const auto name = [&](const char* field) { return std::string(gate_name) + "." + field; };
  require_within(name("v_half"), gate.v_half, -kReachMv, kReachMv);
  require_within(name("v_tau"), gate.v_tau, -kReachMv, kReachMv);
  for (const auto& [field, slope] :
       {std::pair{"k", gate.k}, {"k_a", gate.k_a}, {"k_b", gate.k_b}}) {
    require(std::isfinite(slope) && slope != 0, name(field), " is ", slope,
            "; give a finite number of mV other than 0");
  }
  for (const auto& [field, value] :
       {std::pair{"t0", gate.t0}, {"a", gate.a}, {"b", gate.b}, {"c", gate.c}}) {
    require_non_negative(name(field), value);
  }
  require(gate.a + gate.b + gate.c > 0, name("a"), ", b and c are all 0, so the gate never moves; ",
          "for a fixed time constant set c to its inverse");
  require_positive(name("p"), gate.p);
  require_within(name("floor"), gate.floor, 0, 1);
}

}  // namespace

void CMCell::validate() const {
  require_within("the capacitance c_m (pF)", c_m, 1e-3, 1e7);
  for (const auto& [name, value] : {std::pair{"g_l", g_l},
                                    {"g_na", g_na},
                                    {"g_kht", g_kht},
                                    {"g_ka", g_ka},
                                    {"g_klt", g_klt},
                                    {"g_h", g_h},
                                    {"g_ks", g_ks}}) {
    require_within(std::string("the conductance ") + name + " (nS)", value, 0, 1e9);
  }
  for (const auto& [name, value] :
       {std::pair{"e_l", e_l}, {"e_na", e_na}, {"e_k", e_k}, {"e_h", e_h}}) {
    require_within(std::string("the reversal potential ") + name + " (mV)", value, -kReachMv,
                   kReachMv);
  }
  require_within("kht_m_share", kht_m_share, 0, 1);
  for (std::size_t i = 0; i < kGateCount; ++i) {
    validate_gate(gates[i], kGateNames[i]);
  }
  validate_gate(ks_m, "ks_m");
}

}  // namespace avisim

#pragma once

#include <map>
#include <memory>

#include "avisim/cells/cable_cell.hpp"
#include "mechanisms/formula.hpp"

namespace avisim {

/// A mod file's equations in continuous time. Their inputs are "v", "t", the cell's values, the
/// ions' variables, and the mechanism's own states. An event adds "flag" and its connection's.
struct Mechanism {
  struct State {
    std::string name;
    Formula initial, slope;
    /// What it is set to after each step, which is itself unless it is bounded or conserved.
    Formula limited;
    /// What an event makes of it.
    Formula received;
  };
  struct Current {
    /// Empty if no ion carries it.
    std::string ion;
    Formula value;
    /// What the mechanism gives in place of the slope with voltage.
    std::optional<Formula> conductance;
  };
  /// A concentration or a reversal potential that it sets.
  struct Written {
    std::string name;
    Formula initial, value;
  };
  /// An argument of NET_RECEIVE, which each connection has for itself. The first is the weight.
  struct Argument {
    std::string name;
    Formula initial, received;
  };
  /// A net_send, to the connection that the event came by.
  struct SelfEvent {
    Formula happens, delay_ms, flag;
  };

  std::string name;
  /// A point process's currents are in nA, and the others in mA/cm².
  bool is_point = false;
  /// It is solved exactly between events, so even NEURON's fixed steps do not round their times.
  bool keeps_event_times = false;
  /// The value of each parameter where the cell gives none.
  std::map<std::string, double> usual;
  std::vector<std::string> ions;
  std::vector<State> states;
  std::vector<Current> currents;
  std::vector<Written> written;
  std::vector<Argument> arguments;
  std::vector<SelfEvent> self_events;
};

/// Reads what python/avisim/nmodl/equations.py writes.
std::shared_ptr<const Mechanism> read_mechanism(std::string_view text);

}  // namespace avisim

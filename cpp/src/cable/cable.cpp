#include "avisim/cable/cable.hpp"

#include <algorithm>

#include "cable/elimination.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

/// From pA and nS to the network's nA and µS.
constexpr double kMilli = 1e-3;
constexpr double kMostSteps = 1e9;

/// A passive tree's equations, with its nodes in the order of their elimination.
struct PassiveCircuit {
  PassiveCircuit(const CableTree& tree, std::span<const CablePlace> places)
      : network(checked_network(tree)), ports(nodes_at(places)), order(network, ports) {
    for (const Elimination::Step& step : order.steps) {
      leak_us.push_back(network.leak_us[step.network_node]);
      capacitance_nf.push_back(network.capacitance_nf[step.network_node]);
    }
    std::ranges::for_each(ports, [&](std::size_t& port) { port = order.number_of[port]; });
  }

  static Network checked_network(const CableTree& tree) {
    validate(tree);
    for (const Cable& cable : tree.cables) {
      require_positive("g_pas (S/cm2)", cable.g_pas);
    }
    return Network(tree);
  }

  std::vector<std::size_t> nodes_at(std::span<const CablePlace> places) const {
    std::vector<std::size_t> nodes(places.size());
    std::ranges::transform(places, nodes.begin(),
                           [&](auto& place) { return network.node_at(place); });
    return nodes;
  }

  Network network;
  /// The node of each place.
  std::vector<std::size_t> ports;
  Elimination order;
  std::vector<double> leak_us, capacitance_nf;
};

void validate(const CableRun& run) {
  require_within("dt_ms", run.dt_ms, 1e-9, 1e9);
  require_within("n_steps", static_cast<double>(run.n_steps), 1, kMostSteps);
  require(!run.recorded.empty(), "no place is recorded; give at least one");
  const auto require_series = [&](std::string_view name, const std::vector<double>& series) {
    require(series.empty() || series.size() == run.n_steps, name, " has ", series.size(),
            " values; give none, or one for each of the ", run.n_steps, " steps");
    require_all_finite(name, series);
  };
  for (const CableInput& input : run.inputs) {
    require_series("current_pa", input.current_pa);
    require_series("conductance_ns", input.conductance_ns);
    for (const double g_ns : input.conductance_ns) {
      require_non_negative("conductance_ns", g_ns);
    }
    require_finite("reversal_mv", input.reversal_mv);
  }
}

}  // namespace

Matrix resistances_mohm(const CableTree& tree, std::span<const CablePlace> places) {
  const PassiveCircuit circuit(tree, places);
  Matrix found(places.size(), places.size());
  for (std::size_t source = 0; source < places.size(); ++source) {
    std::vector<double> currents_na(circuit.leak_us.size());
    currents_na[circuit.ports[source]] = 1;
    const std::vector<double> v_mv = circuit.order.solve(circuit.leak_us, currents_na);
    for (std::size_t target = 0; target < places.size(); ++target) {
      found(source, target) = v_mv[circuit.ports[target]];
    }
  }
  return found;
}

CableResult simulate_cable(const CableTree& tree, const CableRun& run, const RunControl& control) {
  // The recorded places come first, and then those of the inputs.
  std::vector<CablePlace> places = run.recorded;
  std::ranges::transform(run.inputs, std::back_inserter(places), &CableInput::place);
  const PassiveCircuit circuit(tree, places);
  const std::vector<std::size_t>& ports = circuit.ports;
  require_finite("e_pas (mV)", tree.e_pas);
  validate(run);
  Matrix voltage_mv(run.recorded.size(), run.n_steps + 1);
  std::ranges::fill(voltage_mv.values, tree.e_pas);
  WorkQueue queue(1);
  run_workers(queue, control, [&] {
    // Each step turns the voltages above rest into currents, and the solver turns them back.
    std::vector<double> values(circuit.leak_us.size());
    for (std::size_t step = 0; step < run.n_steps && !queue.stopped(); ++step) {
      std::vector<double> shunts_us = circuit.leak_us;
      for (std::size_t node = 0; node < values.size(); ++node) {
        shunts_us[node] += circuit.capacitance_nf[node] / run.dt_ms;
        values[node] *= circuit.capacitance_nf[node] / run.dt_ms;
      }
      std::size_t port = run.recorded.size();
      for (const CableInput& input : run.inputs) {
        const std::size_t node = ports[port++];
        if (!input.current_pa.empty()) {
          values[node] += kMilli * input.current_pa[step];
        }
        if (!input.conductance_ns.empty()) {
          const double g_us = kMilli * input.conductance_ns[step];
          shunts_us[node] += g_us;
          values[node] += g_us * (input.reversal_mv - tree.e_pas);
        }
      }
      values = circuit.order.solve(std::move(shunts_us), std::move(values));
      for (std::size_t row = 0; row < voltage_mv.rows; ++row) {
        voltage_mv(row, step + 1) += values[ports[row]];
      }
      queue.finish_one();
    }
  });
  require(std::ranges::all_of(voltage_mv.values, [](double mv) { return std::isfinite(mv); }),
          "the voltage overflowed; give weaker inputs");
  return {std::move(voltage_mv)};
}

}  // namespace avisim

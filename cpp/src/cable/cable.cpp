#include "avisim/cable/cable.hpp"

#include <algorithm>
#include <limits>

#include "cable/solver.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

/// From pA and nS to the network's nA and µS.
constexpr double kMilli = 1e-3;
constexpr double kMostSteps = 1e9;

/// The network checks the sizes, the membrane and the places.
Network checked_network(const CableTree& tree) {
  require(!tree.cables.empty(), "the tree has no cables; give at least one");
  for (std::size_t i = 0; i < tree.cables.size(); ++i) {
    const Cable& cable = tree.cables[i];
    require_all_finite(concat("arc_um of cable ", i), cable.arc_um);
    require(!cable.arc_um.empty() && cable.arc_um[0] == 0 && std::ranges::is_sorted(cable.arc_um),
            "arc_um of cable ", i, " must start at 0 and never fall");
    require(i == 0 ? cable.parent == 0 : cable.parent < i, "cable ", i, " has the parent ",
            cable.parent, "; put each cable after its parent");
  }
  return {tree.cables, tree.loops, tree.ra, tree.cm};
}

std::vector<std::size_t> nodes_at(const Network& network, std::span<const CablePlace> places) {
  std::vector<std::size_t> nodes;
  nodes.reserve(places.size());
  for (const CablePlace& place : places) {
    nodes.push_back(network.node_at(place));
  }
  return nodes;
}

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
  const Network network = checked_network(tree);
  const std::vector<std::size_t> ports = nodes_at(network, places);
  NetworkSolver solver(network, std::numeric_limits<double>::infinity(), ports);
  Matrix found(ports.size(), ports.size());
  for (std::size_t source = 0; source < ports.size(); ++source) {
    std::vector<Lanes> values(network.size(), Lanes::Zero());
    values[ports[source]].setOnes();
    solver.solve(values);
    for (std::size_t target = 0; target < ports.size(); ++target) {
      found(source, target) = values[ports[target]][0];
    }
  }
  return found;
}

CableResult simulate_cable(const CableTree& tree, const CableRun& run, const RunControl& control) {
  const Network network = checked_network(tree);
  require_finite("e_pas (mV)", tree.e_pas);
  validate(run);
  // The recorded places come first, and then those of the inputs.
  std::vector<std::size_t> ports = nodes_at(network, run.recorded);
  for (const CableInput& input : run.inputs) {
    ports.push_back(network.node_at(input.place));
  }
  NetworkSolver solver(network, run.dt_ms, ports);
  Matrix voltage_mv(run.recorded.size(), run.n_steps + 1);
  std::ranges::fill(voltage_mv.values, tree.e_pas);
  WorkQueue queue(1);
  run_workers(queue, control, [&] {
    // Each step turns the voltages above rest into currents, and the solver turns them back.
    std::vector<Lanes> values(network.size(), Lanes::Zero());
    for (std::size_t step = 0; step < run.n_steps && !queue.stopped(); ++step) {
      for (std::size_t node = 0; node < values.size(); ++node) {
        values[node] *= network.capacitance_nf[node] / run.dt_ms;
      }
      std::size_t port = run.recorded.size();
      for (const CableInput& input : run.inputs) {
        const std::size_t node = ports[port++];
        if (!input.current_pa.empty()) {
          values[node] += kMilli * input.current_pa[step];
        }
        if (!input.conductance_ns.empty()) {
          const double g_us = kMilli * input.conductance_ns[step];
          solver.added_us(node) += g_us;
          values[node] += g_us * (input.reversal_mv - tree.e_pas);
        }
      }
      solver.solve(values);
      for (std::size_t row = 0; row < voltage_mv.rows; ++row) {
        voltage_mv(row, step + 1) += values[ports[row]][0];
      }
      queue.finish_one();
    }
  });
  require(std::ranges::all_of(voltage_mv.values, [](double mv) { return std::isfinite(mv); }),
          "the voltage overflowed; give weaker inputs");
  return {std::move(voltage_mv)};
}

}  // namespace avisim

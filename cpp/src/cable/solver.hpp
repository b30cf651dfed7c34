#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "cable/network.hpp"

namespace avisim {

/// A value for each of several runs that advance together.
using Lanes = Eigen::Array<double, 8, 1>;

/// Solves (G + C / dt + added) v = rhs on a network, loops and all, where conductance is added at
/// the `ports` alone. All that does not depend on them is factorised once. Use one copy a thread.
class NetworkSolver {
 public:
  /// An infinite `dt_ms` gives the steady state. If `reached` is given, the other nodes take no
  /// current, and so most of them cost nothing.
  NetworkSolver(const Network& network, double dt_ms, std::span<const std::size_t> ports,
                const std::vector<bool>& reached = {});

  /// Those that `solve` reads or writes.
  std::span<const std::size_t> solved_nodes() const { return solved_; }

  /// What to add at a port in the next solve.
  Lanes& added_us(std::size_t port_node) { return added_us_[place_of_[port_node]]; }

  /// Turns the right-hand side into the voltages, and clears what was added. Only ports and nodes
  /// with membrane take current, and only their voltages are valid.
  void solve(std::span<Lanes> values);

 private:
  /// A node with at most two neighbours left, and the share of its current that each gets.
  struct FixedStep {
    std::size_t node, first, second;
    double first_share, second_share, resistance;
  };
  struct Neighbour {
    std::size_t node, place, link;
  };
  struct Fill {
    std::size_t first, second, target;
  };
  struct LiveStep {
    std::size_t node;
    std::vector<Neighbour> neighbours;
    std::vector<Fill> fills;
  };
  struct Graph;

  void eliminate_fixed(Graph& graph, const std::vector<bool>& is_port);
  void order_live(Graph& graph);

  std::vector<std::size_t> solved_;
  std::vector<FixedStep> fixed_;
  std::vector<LiveStep> live_;
  /// A live node's place in `live_`.
  std::vector<std::size_t> place_of_;
  std::vector<double> diagonal_us_;
  std::vector<double> link_us_;
  std::vector<Lanes> added_us_;
  std::vector<Lanes> resistances_;
  std::vector<Lanes> links_;
};

}  // namespace avisim

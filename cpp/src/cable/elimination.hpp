#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "cable/network.hpp"

namespace avisim {

/// An order in which to eliminate a network's nodes when every conductance changes at every step.
/// Nodes are numbered in that order. Those without membrane are left out where that is exact, but
/// for the `kept` ones. Branches without a kept node come first.
struct Elimination {
  /// A link of the network, or one of 0 µS that the elimination of a loop will fill.
  struct Link {
    std::size_t earlier, later;
    double g_us;
  };
  /// Eliminating the node between two links joins their other ends.
  struct Fill {
    std::size_t first, second, target;
  };
  struct Step {
    std::size_t network_node;
    /// Its links and fills start where those of the step before end.
    std::size_t links_end, fills_end;
  };

  Elimination(const Network& network, std::span<const std::size_t> kept);

  /// The voltages that currents into the nodes give, where each node has a conductance to ground.
  std::vector<double> solve(std::vector<double> shunts_us, std::vector<double> currents_na) const;

  std::vector<Step> steps;
  std::vector<Link> links;
  std::vector<Fill> fills;
  /// For each node of the network that is left in, its number here.
  std::vector<std::size_t> number_of;
};

}  // namespace avisim

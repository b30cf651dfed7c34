#pragma once

#include <vector>

#include "cable/elimination.hpp"
#include "engines/branched.hpp"
#include "engines/gate_table.hpp"
#include "engines/pace.hpp"

namespace avisim {

/// A body's nodes, numbered as the kernel takes them. All cells on that body share it.
struct Layout {
  explicit Layout(const Body& body);

  std::size_t node_at(const CablePlace& place) const {
    return order.number_of[network.node_at(place)];
  }

  Network network;
  Elimination order;
  std::vector<std::size_t> node_of_segment;
  /// The nodes that have synapses, and each synapse's place among them.
  std::vector<std::uint32_t> site_nodes;
  std::vector<std::size_t> site_of_synapse;
  std::vector<simd::CableLink> links;
  std::vector<simd::CableFill> fills;
};

/// One cell's channels on a body, as the kernel takes them. `model` points into this.
class Compartments {
 public:
  Compartments(const Body& body, const Layout& layout, const CMCell& cell,
               std::optional<double> dt_ms);
  Compartments(const Compartments&) = delete;
  Compartments& operator=(const Compartments&) = delete;

  std::shared_ptr<const GateTable> table;
  Pace pace;
  double capacitance_pf = 0;
  std::vector<double> start_mv;
  /// For each node in turn, its gates at the start.
  std::vector<float> start_gates;
  simd::CableModel model{};

 private:
  std::vector<simd::CableNode> nodes_;
};

}  // namespace avisim

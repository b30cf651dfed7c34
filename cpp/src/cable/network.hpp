#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "avisim/cable/cable.hpp"

namespace avisim {

/// The length in units of the length constant at 100 Hz, leak included. `ra` is in Ω cm, and `cm`
/// in µF/cm².
double electrotonic_length(const Cable& cable, double ra, double cm);

/// Throws InputError if the cables are out of order. A Network checks their sizes and the places.
void validate(const CableTree& tree);

/// The circuit of a cell. Each loop makes its two places one node.
class Network {
 public:
  struct Link {
    std::size_t first;
    std::size_t second;
    double g_us;
    /// The one that it leads to, or that ends with it.
    std::size_t segment;
  };
  struct Segment {
    std::size_t cable, node;
    double area_um2, diam_um;
  };

  explicit Network(const CableTree& tree);

  std::size_t size() const { return leak_us.size(); }
  std::size_t node_at(const CablePlace& place) const;
  /// At a cable's end, it is the nearest of that cable.
  std::size_t segment_at(const CablePlace& place) const;

  std::vector<double> leak_us;
  std::vector<double> capacitance_nf;
  std::vector<Link> links;
  /// Cable by cable.
  std::vector<Segment> segments;

 private:
  std::size_t merged(std::size_t node) const;

  /// For each cable, its nodes from end to end.
  std::vector<std::vector<std::size_t>> nodes_;
  std::vector<std::size_t> first_segments_;
  std::vector<std::size_t> merged_into_;
};

}  // namespace avisim

#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

namespace avisim {

/// An unbranched passive stretch, cut into segments as NEURON cuts a section.
struct Cable {
  /// Rising from 0, with a diameter at each.
  std::vector<double> arc_um;
  std::vector<double> diam_um;
  /// An earlier cable; the first has none.
  std::size_t parent = 0;
  double parent_x = 0;
  std::size_t nseg = 1;
  /// S/cm².
  double g_pas = 0;
};

/// An x of 0 or 1 is an end of the cable, and any other the centre of the segment that holds it.
struct Place {
  std::size_t cable = 0;
  double x = 0;
};

/// The length in units of the length constant at 100 Hz, leak included. `ra` is in Ω cm, and `cm`
/// in µF/cm².
double electrotonic_length(const Cable& cable, double ra, double cm);

/// The circuit of a cell. Each loop makes its two places one node.
class Network {
 public:
  struct Link {
    std::size_t first;
    std::size_t second;
    double g_us;
  };

  Network(std::span<const Cable> cables, std::span<const std::pair<Place, Place>> loops, double ra,
          double cm);

  std::size_t size() const { return leak_us.size(); }
  std::size_t node_at(const Place& place) const;

  std::vector<double> leak_us;
  std::vector<double> capacitance_nf;
  std::vector<Link> links;

 private:
  std::size_t merged(std::size_t node) const;

  /// For each cable, its nodes from end to end.
  std::vector<std::vector<std::size_t>> nodes_;
  std::vector<std::size_t> merged_into_;
};

}  // namespace avisim

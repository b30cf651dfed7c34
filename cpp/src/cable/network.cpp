#include "cable/network.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/require.hpp"

namespace avisim {
namespace {

using std::numbers::pi;

struct Stretch {
  double area_um2 = 0;
  /// The integral of 1 / cross-section, per µm.
  double resistance = 0;
  /// The integral of the diameter.
  double outline_um2 = 0;
};

Stretch stretch_of(const Cable& cable, double from_um, double to_um) {
  const std::vector<double>& arc = cable.arc_um;
  const auto after = std::upper_bound(arc.begin() + 1, arc.end(), from_um);
  Stretch sum;
  for (auto i = static_cast<std::size_t>(after - arc.begin()); i < arc.size() && arc[i - 1] < to_um;
       ++i) {
    const double start = std::max(from_um, arc[i - 1]);
    const double stop = std::min(to_um, arc[i]);
    if (stop > start) {
      const auto diam_at = [&](double um) {
        const double share = (um - arc[i - 1]) / (arc[i] - arc[i - 1]);
        return std::lerp(cable.diam_um[i - 1], cable.diam_um[i], share);
      };
      const double first = diam_at(start);
      const double last = diam_at(stop);
      sum.area_um2 += pi * (first + last) / 2 * std::hypot(stop - start, (first - last) / 2);
      sum.outline_um2 += (first + last) / 2 * (stop - start);
      sum.resistance += 4 * (stop - start) / (pi * first * last);
    }
  }
  return sum;
}

void validate(const Cable& cable) {
  require(cable.arc_um.size() >= 2 && cable.arc_um.size() == cable.diam_um.size(),
          "a section needs two or more points, each with a diameter");
  require_positive("a section's length (um)", cable.arc_um.back());
  for (const double diam_um : cable.diam_um) {
    require_positive("a diameter (um)", diam_um);
  }
  require_non_negative("g_pas (S/cm2)", cable.g_pas);
  require_within("nseg", static_cast<double>(cable.nseg), 1, 32767);
}

}  // namespace

double electrotonic_length(const Cable& cable, double ra, double cm) {
  validate(cable);
  const double admittance = std::hypot(cable.g_pas, 2 * pi * 100 * cm * 1e-6);
  const Stretch whole = stretch_of(cable, 0, cable.arc_um.back());
  return std::sqrt(1e-4 * admittance * whole.area_um2 * ra * whole.resistance);
}

void validate(const CableTree& tree) {
  require(!tree.cables.empty(), "the tree has no cables; give at least one");
  for (std::size_t i = 0; i < tree.cables.size(); ++i) {
    const Cable& cable = tree.cables[i];
    require_all_finite(concat("arc_um of cable ", i), cable.arc_um);
    require(!cable.arc_um.empty() && cable.arc_um[0] == 0 &&
                std::is_sorted(cable.arc_um.begin(), cable.arc_um.end()),
            "arc_um of cable ", i, " must start at 0 and never fall");
    require(i == 0 ? cable.parent == 0 : cable.parent < i, "cable ", i, " has the parent ",
            cable.parent, "; put each cable after its parent");
  }
}

Network::Network(const CableTree& tree) {
  const double ra = tree.ra;
  const double cm = tree.cm;
  require_positive("ra (ohm cm)", ra);
  require_positive("cm (uF/cm2)", cm);
  const auto add_node = [&](double area_um2, double g_pas) {
    leak_us.push_back(1e-2 * g_pas * area_um2);
    capacitance_nf.push_back(1e-5 * cm * area_um2);
    merged_into_.push_back(merged_into_.size());
    return size() - 1;
  };
  for (const Cable& cable : tree.cables) {
    validate(cable);
    const std::size_t start =
        nodes_.empty() ? add_node(0, 0) : node_at({cable.parent, cable.parent_x});
    std::vector<std::size_t>& nodes = nodes_.emplace_back(1, start);
    first_segments_.push_back(segments.size());
    const double length_um = cable.arc_um.back();
    const double step_um = length_um / static_cast<double>(cable.nseg);
    for (std::size_t i = 0; i <= cable.nseg; ++i) {
      const double from_um = static_cast<double>(i) * step_um;
      const Stretch segment = stretch_of(cable, from_um, from_um + step_um);
      const Stretch between = stretch_of(cable, from_um - step_um / 2, from_um + step_um / 2);
      const std::size_t node = add_node(i < cable.nseg ? segment.area_um2 : 0, cable.g_pas);
      if (i < cable.nseg) {
        segments.push_back(
            {nodes_.size() - 1, node, segment.area_um2, segment.outline_um2 / step_um});
      }
      links.push_back({nodes.back(), node, 100 / (ra * between.resistance), segments.size() - 1});
      nodes.push_back(node);
    }
  }
  for (const auto& [first, second] : tree.loops) {
    const std::size_t kept = node_at(first);
    const std::size_t gone = node_at(second);
    if (kept != gone) {
      leak_us[kept] += std::exchange(leak_us[gone], 0);
      capacitance_nf[kept] += std::exchange(capacitance_nf[gone], 0);
      merged_into_[gone] = kept;
    }
  }
  for (Link& link : links) {
    link = {merged(link.first), merged(link.second), link.g_us, link.segment};
  }
  for (Segment& segment : segments) {
    segment.node = merged(segment.node);
  }
  std::erase_if(links, [](const Link& link) { return link.first == link.second; });
}

std::size_t Network::merged(std::size_t node) const {
  while (merged_into_[node] != node) {
    node = merged_into_[node];
  }
  return node;
}

std::size_t Network::segment_at(const CablePlace& place) const {
  node_at(place);
  const std::size_t nseg = nodes_[place.cable].size() - 2;
  const auto within = static_cast<std::size_t>(place.x * static_cast<double>(nseg));
  return first_segments_[place.cable] + std::min(within, nseg - 1);
}

std::size_t Network::node_at(const CablePlace& place) const {
  require(place.cable < nodes_.size(), "there is no section ", place.cable);
  require_within("a place along a section", place.x, 0, 1);
  const std::vector<std::size_t>& nodes = nodes_[place.cable];
  const auto segment = static_cast<std::size_t>(place.x * static_cast<double>(nodes.size() - 2));
  return merged(nodes[place.x == 0 ? 0 : segment + 1]);
}

}  // namespace avisim

#include "cable/mesh.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "cable/network.hpp"

namespace avisim {
namespace {

constexpr double kSamePlaceUm = 0.005;
/// A point this near a cut is replaced by it.
constexpr double kSamePointUm = 1e-4;
/// NEURON's limit.
constexpr double kMostNseg = 32767;

void add_point_at(const Section& whole, double um, std::vector<double>& values) {
  const std::vector<double>& arc = whole.arc_um;
  const auto next =
      static_cast<std::size_t>(std::upper_bound(arc.begin() + 1, arc.end() - 1, um) - arc.begin());
  const double share = um < arc[next] ? (um - arc[next - 1]) / (arc[next] - arc[next - 1]) : 1;
  for (std::size_t column = 0; column < whole.points.cols; ++column) {
    values.push_back(std::lerp(whole.points(next - 1, column), whole.points(next, column), share));
  }
}

std::vector<std::set<double>> wanted_cuts(std::span<const Section> sections,
                                          std::span<const Site> marks) {
  std::vector<std::set<double>> wanted(sections.size());
  for (const Site& mark : marks) {
    for (std::optional step = mark; step; step = sections[step->section].parent) {
      wanted.at(step->section).insert(step->x);
    }
  }
  for (const Section& section : sections) {
    if (section.parent && section.cuts_parent) {
      wanted.at(section.parent->section).insert(section.parent->x);
    }
  }
  return wanted;
}

SectionCuts cuts_at(const std::set<double>& wanted, double length_um, std::size_t first_cable) {
  SectionCuts cuts{first_cable, {0}, kSamePlaceUm / length_um};
  for (const double x : wanted) {
    if (cuts.edges.back() + cuts.slack < x && x < 1 - cuts.slack) {
      cuts.edges.push_back(x);
    }
  }
  cuts.edges.push_back(1);
  return cuts;
}

Cable cable_of(const Section& part, const CablePlace& parent, const MeshRule& rule) {
  Cable cable{part.arc_um, {}, parent.cable, parent.x, 1, part.g_pas};
  for (std::size_t i = 0; i < part.points.rows; ++i) {
    cable.diam_um.push_back(part.points(i, 3));
  }
  const double least = electrotonic_length(cable, rule.ra, rule.cm) / rule.longest_segment;
  cable.nseg =
      rule.nseg.value_or(static_cast<std::size_t>(std::ceil(std::clamp(least, 1.0, kMostNseg))));
  return cable;
}

}  // namespace

Section Section::between(double start, double stop) const {
  if (start == 0 && stop == 1) {
    return *this;
  }
  const double from_um = start * arc_um.back();
  const double to_um = stop * arc_um.back();
  Section part{Matrix(0, points.cols), {0}, {}, g_pas};
  std::vector<double>& values = part.points.values;
  add_point_at(*this, from_um, values);
  for (std::size_t i = 0; i < arc_um.size(); ++i) {
    if (arc_um[i] > from_um + kSamePointUm && arc_um[i] < to_um - kSamePointUm) {
      std::ranges::copy(points.row(i), std::back_inserter(values));
      part.arc_um.push_back(arc_um[i] - from_um);
    }
  }
  add_point_at(*this, to_um, values);
  part.arc_um.push_back(to_um - from_um);
  part.points.rows = part.arc_um.size();
  return part;
}

std::optional<CablePlace> SectionCuts::place_of(double x) const {
  if (x <= slack && x < 1) {
    return std::nullopt;
  }
  const auto end = std::lower_bound(edges.begin() + 1, edges.end() - 1, x - slack);
  const double start = *(end - 1);
  return CablePlace{first_cable + static_cast<std::size_t>(end - edges.begin()) - 1,
                    x >= *end - slack ? 1 : (x - start) / (*end - start)};
}

Mesh::Mesh(std::span<const Section> sections, std::span<const Site> marks, const MeshRule& rule) {
  const std::vector<std::set<double>> wanted = wanted_cuts(sections, marks);
  std::vector<CablePlace> starts;
  for (const Section& section : sections) {
    const std::optional<Site>& on = section.parent;
    CablePlace parent = starts.emplace_back(
        on ? cuts.at(on->section).place_of(on->x).value_or(starts[on->section]) : CablePlace());
    cuts.push_back(cuts_at(wanted[cuts.size()], section.arc_um.back(), cables.size()));
    const std::vector<double>& edges = cuts.back().edges;
    for (std::size_t i = 1; i < edges.size(); ++i) {
      Section part = section.between(edges[i - 1], edges[i]);
      cables.push_back(cable_of(part, parent, rule));
      points.push_back(std::move(part.points));
      parent = {cables.size() - 1, 1};
    }
  }
}

}  // namespace avisim

#pragma once

// Cuts a morphology into the cables and segments that the engines simulate.

#include <optional>

#include "avisim/cable/cable.hpp"

namespace avisim {

/// A place on a section, whose x runs from 0 at its parent to 1 at its far end.
struct Site {
  std::size_t section = 0;
  double x = 0;
};

/// An unbranched stretch of a morphology.
struct Section {
  /// A row of x, y, z and the diameter for each, in µm.
  Matrix points;
  /// The distance of each point along the section.
  std::vector<double> arc_um;
  /// On an earlier section. Only the first has none.
  std::optional<Site> parent = {};
  double g_pas = 0;
  /// Whether its parent is cut where it starts. Otherwise it moves to the centre of a segment.
  bool cuts_parent = false;

  /// The points, and their distances, of the part between two values of x.
  Section between(double start, double stop) const;
};

struct MeshRule {
  double ra = 0, cm = 0;
  /// In length constants at 100 Hz.
  double longest_segment = 0;
  /// The segments of every cable, in place of that rule.
  std::optional<std::size_t> nseg = {};
};

/// Where one section was cut.
struct SectionCuts {
  std::size_t first_cable = 0;
  /// From 0 to 1.
  std::vector<double> edges;
  /// Values of x that are this close count as one place.
  double slack = 0;

  /// None stands for the place from which the section starts.
  std::optional<CablePlace> place_of(double x) const;
};

struct Mesh {
  /// Each mark gets a node of its own, and so does each turn on its way to the first section.
  Mesh(std::span<const Section> sections, std::span<const Site> marks, const MeshRule& rule);

  std::vector<Cable> cables;
  /// For each cable.
  std::vector<Matrix> points;
  /// For each section.
  std::vector<SectionCuts> cuts;
};

}  // namespace avisim

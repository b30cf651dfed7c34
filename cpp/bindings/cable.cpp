#include <algorithm>

#include "cable/mesh.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using PlaceFields = std::pair<std::size_t, double>;
/// The points, their distances, the parent, the leak, and whether it cuts its parent.
using SectionFields = std::tuple<Input2d, Input1d, std::optional<PlaceFields>, double, bool>;
using CutFields = std::tuple<std::size_t, std::vector<double>, double>;

CablePlace place_of(const PlaceFields& fields) { return {fields.first, fields.second}; }

Site site_of(const PlaceFields& fields) { return {fields.first, fields.second}; }

Section section_of(const SectionFields& fields) {
  const auto& [points, arc_um, parent, g_pas, cuts_parent] = fields;
  return {matrix_of(points),
          {arc_um.data(), arc_um.data() + arc_um.size()},
          parent ? std::optional(site_of(*parent)) : std::nullopt,
          g_pas,
          cuts_parent};
}

Cable cable_of(const Input1d& arc_um, const Input1d& diam_um, double g_pas) {
  return {.arc_um = {arc_um.data(), arc_um.data() + arc_um.size()},
          .diam_um = {diam_um.data(), diam_um.data() + diam_um.size()},
          .g_pas = g_pas};
}

void bind_mesh(nb::module_& module) {
  module.def(
      "mesh",
      [](const std::vector<SectionFields>& sections, const std::vector<PlaceFields>& marks,
         double ra, double cm, double longest_segment, std::optional<std::size_t> nseg) {
        std::vector<Section> whole(sections.size());
        std::ranges::transform(sections, whole.begin(), section_of);
        std::vector<Site> sites(marks.size());
        std::ranges::transform(marks, sites.begin(), site_of);
        Mesh mesh(whole, sites, {ra, cm, longest_segment, nseg});
        auto points = mesh.points.begin();
        const auto cable_fields = [&](Cable& each) {
          return std::tuple(to_numpy(std::move(*points++)), to_numpy(std::move(each.arc_um)),
                            to_numpy(std::move(each.diam_um)),
                            PlaceFields(each.parent, each.parent_x), each.nseg);
        };
        const auto cut_fields = [](const SectionCuts& each) {
          return CutFields(each.first_cable, each.edges, each.slack);
        };
        return std::tuple(list_of(mesh.cables, cable_fields), list_of(mesh.cuts, cut_fields));
      },
      "sections"_a, "marks"_a, "ra"_a, "cm"_a, "longest_segment"_a, "nseg"_a.none());
  module.def(
      "place_among_cuts",
      [](std::size_t first_cable, std::vector<double> edges, double slack, double x) {
        const auto place = SectionCuts{first_cable, std::move(edges), slack}.place_of(x);
        return place ? std::optional(PlaceFields(place->cable, place->x)) : std::nullopt;
      },
      "first_cable"_a, "edges"_a, "slack"_a, "x"_a);
  module.def(
      "points_between",
      [](const Input2d& points, const Input1d& arc_um, double start, double stop) {
        return to_numpy(section_of({points, arc_um, {}, 0, false}).between(start, stop).points);
      },
      "points"_a, "arc_um"_a, "start"_a, "stop"_a);
}

}  // namespace

CableTree tree_from(nb::handle mesh) {
  std::vector<Cable> cables;
  for (const nb::handle each : mesh.attr("cables")) {
    Cable& cable = cables.emplace_back(cable_of(nb::cast<Input1d>(each.attr("arc_um")),
                                                nb::cast<Input1d>(each.attr("diam_um")),
                                                nb::cast<double>(each.attr("g_pas"))));
    std::tie(cable.parent, cable.parent_x) = nb::cast<PlaceFields>(each.attr("parent"));
    cable.nseg = nb::cast<std::size_t>(each.attr("nseg"));
  }
  std::vector<std::pair<CablePlace, CablePlace>> loops;
  for (const nb::handle ends : mesh.attr("loops")) {
    const auto [first, second] = nb::cast<std::pair<PlaceFields, PlaceFields>>(ends);
    loops.emplace_back(place_of(first), place_of(second));
  }
  return {std::move(cables), std::move(loops), nb::cast<double>(mesh.attr("ra")),
          nb::cast<double>(mesh.attr("cm"))};
}

void bind_cable(nb::module_& module) {
  bind_mesh(module);
  module.def(
      "resistances_mohm",
      [](py::Tree mesh, const std::vector<PlaceFields>& fields) {
        std::vector<CablePlace> places(fields.size());
        std::ranges::transform(fields, places.begin(), place_of);
        return to_numpy(resistances_mohm(tree_from(mesh), places));
      },
      "mesh"_a, "fields"_a);
}

}  // namespace avisim::bindings

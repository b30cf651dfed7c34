#include <algorithm>

#include "cable/network.hpp"
#include "core/random.hpp"
#include "icx/spiny_cell.hpp"
#include "icx/stack_inputs.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using PlaceFields = std::pair<std::size_t, double>;

CablePlace place_of(const PlaceFields& fields) { return {fields.first, fields.second}; }

SpinyCell spiny_cell_from(nb::handle settings) {
  SpinyCell cell;
  for_each_spiny_field(cell, read_from(settings));
  return cell;
}

Cable cable_of(const Input1d& arc_um, const Input1d& diam_um, double g_pas) {
  return {.arc_um = {arc_um.data(), arc_um.data() + arc_um.size()},
          .diam_um = {diam_um.data(), diam_um.data() + diam_um.size()},
          .g_pas = g_pas};
}

void bind_cables(nb::module_& module) {
  module.def(
      "electrotonic_length",
      [](const Input1d& arc_um, const Input1d& diam_um, double g_pas, double ra, double cm) {
        return electrotonic_length(cable_of(arc_um, diam_um, g_pas), ra, cm);
      },
      "arc_um"_a, "diam_um"_a, "g_pas"_a, "ra"_a, "cm"_a);
  module.def(
      "resistances_mohm",
      [](py::Tree mesh, const std::vector<PlaceFields>& fields) {
        std::vector<CablePlace> places(fields.size());
        std::ranges::transform(fields, places.begin(), place_of);
        return to_numpy(resistances_mohm(tree_from(mesh), places));
      },
      "mesh"_a, "fields"_a);
}

void bind_stack_inputs(nb::module_& module) {
  module.def(
      "stack_rates_hz",
      [](const Input1d& itd_us, std::vector<double> tones_khz, double best_itd_us,
         double tuning_khz, std::optional<double> sharpness, double base_hz, double drive_hz) {
        return to_numpy(stack_rates_hz(
            {std::move(tones_khz), best_itd_us, tuning_khz, sharpness, base_hz, drive_hz},
            span_of(itd_us)));
      },
      "itd_us"_a, "tones_khz"_a, "best_itd_us"_a, "tuning_khz"_a, "sharpness"_a.none(), "base_hz"_a,
      "drive_hz"_a);
  module.def(
      "stack_conditions",
      [](std::size_t n_stimuli, const Input1d& itd_us) {
        return stack_conditions(n_stimuli, span_of(itd_us));
      },
      "n_stimuli"_a, "itd_us"_a);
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

void bind_icx(nb::module_& module) {
  bind_cables(module);
  bind_stack_inputs(module);
  module.def("stream_id", &stream_id, "name"_a);
  module.def("spiny_defaults", [] {
    nb::dict fields;
    const SpinyCell cell;
    for_each_spiny_field(cell, write_to(fields));
    return fields;
  });
  module.def(
      "validate_spiny_cell", [](py::IcxSettings settings) { spiny_cell_from(settings).validate(); },
      "settings"_a);
  module.def(
      "spiny_cylinders",
      [](py::IcxSettings settings) {
        return list_of(spiny_cell_from(settings).cylinders(), [](const SpinyCell::Cylinder& each) {
          return std::tuple(each.parent, each.parent_x, each.length, each.diam);
        });
      },
      "settings"_a);
  module.def(
      "spine_sizes",
      [](py::IcxSettings settings, std::uint32_t first, std::uint32_t count) {
        const SpinyCell cell = spiny_cell_from(settings);
        std::vector<decltype(cell.spine_size(0))> sizes;
        sizes.reserve(count);
        for (std::uint32_t spine = first; spine < first + count; ++spine) {
          sizes.push_back(cell.spine_size(spine));
        }
        return sizes;
      },
      "settings"_a, "first"_a, "count"_a);
}

}  // namespace avisim::bindings

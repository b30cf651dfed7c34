#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include <algorithm>

#include "cable/network.hpp"
#include "core/random.hpp"
#include "icx/iccl.hpp"
#include "icx/passive_engine.hpp"
#include "icx/spiny_cell.hpp"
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

nb::object run_passive(nb::handle job, const Input2d& rates_hz,
                       const std::vector<std::array<std::uint32_t, 2>>& keys, unsigned threads,
                       nb::handle progress) {
  const CableTree tree = tree_from(job.attr("mesh"));
  const Network network(tree.cables, tree.loops, tree.ra, tree.cm);
  std::vector<DrivenSynapse> synapses;
  for (const nb::handle each : job.attr("synapses")) {
    const auto [place, ampa_us, nmda_us] = nb::cast<std::tuple<PlaceFields, double, double>>(each);
    synapses.push_back({place_of(place), ampa_us, nmda_us});
  }
  PassiveRun run;
  const nb::object settings = job.attr("settings");
  const auto setting = read_from(settings);
  setting("e_pas", run.e_pas);
  setting("ampa_tau_ms", run.ampa_tau_ms);
  setting("mg_mm", run.mg_mm);
  setting("noise", run.noise);
  setting("max_spikes", run.max_spikes);
  setting("delay_ms", run.delay_ms);
  setting("seed", run.seed);
  read_from(job)("dt_ms", run.dt_ms);
  read_from(job)("n_steps", run.n_steps);
  const CablePlace recorded = place_of(nb::cast<PlaceFields>(job.attr("recorded")));
  const RunControl control = run_control(threads, progress);
  return to_numpy(without_gil([&] {
    return median_voltages(network, recorded, synapses, run, matrix_of(rates_hz), keys, control);
  }));
}

void bind_cables(nb::module_& module) {
  module.def("electrotonic_length",
             [](const Input1d& arc_um, const Input1d& diam_um, double g_pas, double ra, double cm) {
               return electrotonic_length(cable_of(arc_um, diam_um, g_pas), ra, cm);
             });
  module.def("resistances_mohm", [](nb::handle mesh, const std::vector<PlaceFields>& fields) {
    std::vector<CablePlace> places(fields.size());
    std::ranges::transform(fields, places.begin(), place_of);
    return to_numpy(resistances_mohm(tree_from(mesh), places));
  });
  module.def("median_voltages", &run_passive);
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
  module.def("stream_id", &stream_id);
  module.def("spiny_defaults", [] {
    nb::dict fields;
    const SpinyCell cell;
    for_each_spiny_field(cell, write_to(fields));
    return fields;
  });
  module.def("validate_spiny_cell",
             [](nb::handle settings) { spiny_cell_from(settings).validate(); });
  module.def("spiny_cylinders", [](nb::handle settings) {
    nb::list rows;
    for (const SpinyCell::Cylinder& each : spiny_cell_from(settings).cylinders()) {
      rows.append(nb::make_tuple(each.parent, each.parent_x, each.length, each.diam));
    }
    return rows;
  });
  module.def("spine_sizes", [](nb::handle settings, std::uint32_t first, std::uint32_t count) {
    const SpinyCell cell = spiny_cell_from(settings);
    nb::list sizes;
    for (std::uint32_t spine = first; spine < first + count; ++spine) {
      sizes.append(cell.spine_size(spine));
    }
    return sizes;
  });
  module.def("iccl_response",
             [](double tone_khz, const Input1d& itds_us, double best_khz, double best_itd_us,
                double tuning_khz, std::optional<double> sharpness) {
               const IcclTuning tuning{best_khz, best_itd_us, tuning_khz, sharpness};
               std::vector<double> responses;
               for (const double itd_us : span_of(itds_us)) {
                 responses.push_back(tuning.response(tone_khz, itd_us));
               }
               return to_numpy(std::move(responses));
             });
}

}  // namespace avisim::bindings

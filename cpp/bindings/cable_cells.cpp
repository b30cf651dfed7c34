#include "cable_cells.hpp"

#include <nanobind/stl/map.h>

#include <algorithm>

#include "cable/network.hpp"
#include "currents.hpp"
#include "engines/cable_engine.hpp"
#include "engines/poisson_input.hpp"
#include "engines/trials.hpp"
#include "mechanisms/mechanism.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using Trains = std::vector<std::vector<double>>;
using Place = std::pair<std::size_t, double>;
using Places = std::shared_ptr<const std::vector<std::size_t>>;

std::vector<double> values_from(nb::handle source) {
  const auto array = nb::cast<Input1d>(source);
  return {array.data(), array.data() + array.size()};
}

/// Variants mostly name the same places, which are then held once.
std::vector<std::vector<Change>> variants_from(const nb::list& sources) {
  std::map<PyObject*, Places> known;
  std::vector<std::vector<Change>> variants;
  for (const nb::handle source : sources) {
    std::vector<Change>& changes = variants.emplace_back();
    for (const nb::handle change : source) {
      const nb::object places = change.attr("places");
      if (!places.is_none() && !known.contains(places.ptr())) {
        known[places.ptr()] = std::make_shared<const std::vector<std::size_t>>(
            nb::cast<std::vector<std::size_t>>(places));
      }
      changes.push_back({nb::cast<std::string>(change.attr("name")),
                         values_from(change.attr("values")), known[places.ptr()],
                         nb::cast<bool>(change.attr("is_factor"))});
    }
  }
  return variants;
}

CableRunFields fields_from(
    py::CableCell cell, const std::map<std::string, std::string>& equations,
    const nb::typed<nb::dict, std::string, Output<>>& values,
    const nb::typed<nb::list,
                    py::Instance<"collections.abc.Sequence[avisim/data/cable_cell/Change]">>&
        variants,
    const std::vector<std::tuple<std::size_t, double, std::size_t>>& connections,
    const std::vector<std::tuple<std::string, Place, std::vector<std::size_t>>>& probes) {
  std::map<std::string, std::shared_ptr<const Mechanism>> mechanisms;
  for (const auto& [name, text] : equations) {
    mechanisms[name] = read_mechanism(text);
  }
  const auto mechanism_of = [&](nb::handle given) {
    const auto name = nb::cast<std::string>(given);
    return mechanisms.contains(name) ? mechanisms[name] : built_in_mechanism(name);
  };
  const auto place_of = [](const Place& place) { return CablePlace{place.first, place.second}; };
  CableRunFields fields{
      {.tree = tree_from(cell.attr("tree")), .soma = place_of(nb::cast<Place>(cell.attr("soma")))},
      {.variants = variants_from(variants)},
      {}};
  for (const auto [name, cables] : nb::cast<nb::dict>(cell.attr("painted"))) {
    fields.cell.painted.push_back({mechanism_of(name), nb::cast<std::vector<std::size_t>>(cables)});
  }
  for (const nb::handle each : cell.attr("placed")) {
    fields.cell.synapses.push_back(
        {mechanism_of(each.attr("mechanism")), place_of(nb::cast<Place>(each.attr("place")))});
  }
  for (const auto [name, array] : values) {
    fields.cell.values[nb::cast<std::string>(name)] = values_from(array);
  }
  for (const auto& [synapse, weight, source] : connections) {
    fields.trials.connections.push_back({synapse, weight});
    fields.sources.push_back(source);
  }
  for (const auto& [name, place, synapses] : probes) {
    fields.trials.probes.push_back({name, place_of(place), synapses});
  }
  return fields;
}

/// Each trial's current and spikes, which the engine's threads can make without Python.
struct Inputs {
  CellInput operator()(std::size_t trial) const {
    const std::size_t number = numbers.at(trial);
    CellInput input{currents->current_pa(number)};
    validate_current(input.current_pa, currents->describe, number);
    if (n_poisson > 0) {
      input.spikes_ms = poisson_trains(input.current_pa, currents->frame_ms, hz_per_pa, n_poisson,
                                       seed, trial_name(currents->describe, number));
    } else if (!given_spikes_ms.empty()) {
      input.spikes_ms = given_spikes_ms[given_spikes_ms.size() == 1 ? 0 : trial];
    }
    std::ranges::for_each(input.current_pa, [&](double& each) { each *= scales.at(trial); });
    return input;
  }

  const Currents* currents;
  /// For each trial, the number of its current, and the factor on that.
  std::vector<std::size_t> numbers;
  std::vector<double> scales;
  /// For all trials, or for each.
  std::vector<Trains> given_spikes_ms;
  std::size_t n_poisson;
  double hz_per_pa;
  std::uint64_t seed;
};

auto run(const CableRunFields& fields, std::vector<std::size_t> variant_of_trial,
         const Inputs& inputs, py::Options options_source, double refinement, unsigned threads,
         py::Progress progress) {
  CellTrials trials = fields.trials;
  trials.variant_of_trial = std::move(variant_of_trial);
  trials.frame_ms = inputs.currents->frame_ms;
  trials.describe = [&](std::size_t trial) {
    return trial_name(inputs.currents->describe, inputs.numbers.at(trial));
  };
  trials.input = [&](std::size_t trial) {
    CellInput input = inputs(trial);
    return CellInput{std::move(input.current_pa), by_connection(input.spikes_ms, fields.sources)};
  };
  const SimulationOptions options = options_from(options_source);
  const RunControl control = run_control(threads, progress);
  std::vector<CellResult> found(trials.variant_of_trial.size());
  const auto keep = [&](std::size_t trial, CellResult result) { found[trial] = std::move(result); };
  without_gil([&] { run_cell(fields.cell, trials, options, {refinement}, keep, control); });
  return list_of(found, [](CellResult& result) {
    return std::tuple_cat(result_to_python(std::move(result.soma)),
                          std::tuple(arrays_of(std::move(result.probed)), result.is_restless));
  });
}

}  // namespace

void bind_cable_cells(nb::module_& module) {
  nb::class_<CableRunFields>(module, "CableRun")
      .def(nb::new_(&fields_from), "cell"_a, "equations"_a, "values"_a, "variants"_a,
           "connections"_a, "probes"_a)
      .def("simulate", &run, "variant_of_trial"_a, "inputs"_a, "options"_a, "refinement"_a,
           "threads"_a, "progress"_a.none())
      .def(
          "start",
          [](const CableRunFields& fields, std::size_t variant) {
            StartState start = start_of(fields.cell, fields.trials.variants.at(variant));
            return std::pair(std::move(start.values), start.is_restless);
          },
          "variant"_a);
  nb::class_<Inputs>(module, "CableInputs")
      .def(nb::init<const Currents*, std::vector<std::size_t>, std::vector<double>,
                    std::vector<Trains>, std::size_t, double, std::uint64_t>(),
           "currents"_a, "numbers"_a, "scales"_a, "spikes_ms"_a, "n_poisson"_a, "hz_per_pa"_a,
           "seed"_a, nb::keep_alive<1, 2>())
      .def(
          "of",
          [](const Inputs& inputs, std::size_t trial) {
            CellInput input = inputs(trial);
            return std::tuple(to_numpy(std::move(input.current_pa)),
                              arrays_of(std::move(input.spikes_ms)));
          },
          "trial"_a);
  module.def(
      "states_and_ions",
      [](const std::string& name, const std::string& equations) {
        const auto mechanism =
            equations.empty() ? built_in_mechanism(name) : read_mechanism(equations);
        std::vector<std::string> states;
        std::ranges::transform(mechanism->states, std::back_inserter(states),
                               &Mechanism::State::name);
        return std::pair(states, mechanism->ions);
      },
      "name"_a, "equations"_a);
  module.def(
      "segment_areas_um2",
      [](py::Tree tree) {
        std::vector<double> areas;
        std::ranges::transform(Network(tree_from(tree)).segments, std::back_inserter(areas),
                               &Network::Segment::area_um2);
        return to_numpy(std::move(areas));
      },
      "tree"_a);
  module.def(
      "validate_options",
      [](py::Options options, double frame_ms) { validate(options_from(options), frame_ms); },
      "options"_a, "frame_ms"_a);
}

}  // namespace avisim::bindings

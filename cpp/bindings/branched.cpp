#include "engines/branched.hpp"

#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include <algorithm>

#include "topics.hpp"

namespace avisim::bindings {
namespace {

Delivery delivery_from(nb::handle source) {
  Delivery delivery;
  delivery.scale_of_cell = nb::cast<std::vector<double>>(source.attr("scale_of_cell"));
  read_from(source)("hz_per_pa", delivery.hz_per_pa);
  read_from(source)("seed", delivery.seed);
  return delivery;
}

nb::list run(nb::handle body_source, const Trials& trials, nb::handle delivery_source,
             nb::handle options_source, unsigned threads, nb::handle progress) {
  const Body body = body_from(body_source);
  const Delivery delivery = delivery_from(delivery_source);
  const SimulationOptions options = options_from(options_source);
  const RunControl control = run_control(threads, progress);
  nb::list results;
  for (BodyResult& result :
       without_gil([&] { return simulate_branched(body, trials, delivery, options, control); })) {
    results.append(nb::make_tuple(result_to_python(std::move(result.soma)),
                                  arrays_of(std::move(result.voltages_mv))));
  }
  return results;
}

}  // namespace

CablePlace place_from(nb::handle source) {
  const auto [cable, x] = nb::cast<std::pair<std::size_t, double>>(source);
  return {cable, x};
}

Body body_from(nb::handle source) {
  Body body{.tree = tree_from(source.attr("mesh")),
            .densities = {},
            .soma = place_from(source.attr("soma"))};
  const auto densities = nb::cast<Input2d>(source.attr("densities"));
  body.densities.resize(densities.size() / RelativeDensities().size());
  for (std::size_t segment = 0; segment < body.densities.size(); ++segment) {
    std::copy_n(densities.data() + segment * RelativeDensities().size(), RelativeDensities().size(),
                body.densities[segment].begin());
  }
  for (const nb::handle place : source.attr("recorded")) {
    body.recorded.push_back(place_from(place));
  }
  for (const nb::handle synapse : source.attr("synapses")) {
    body.synapses.push_back({place_from(synapse.attr("place")),
                             nb::cast<double>(synapse.attr("ampa_us")),
                             nb::cast<double>(synapse.attr("nmda_us"))});
  }
  read_from(source)("ampa_tau_ms", body.ampa_tau_ms);
  read_from(source)("mg_mm", body.mg_mm);
  return body;
}

void bind_branched(nb::module_& module) {
  module.def("simulate_branched", &run);
  module.def("body_start_mv", [](nb::handle body, nb::handle cell) {
    return to_numpy(start_mv(body_from(body), cell_from(cell)));
  });
  module.def("body_input", [](const Trials& trials, std::size_t trial, nb::handle delivery,
                              std::size_t n_synapses) {
    BodyInput input = input_of(trials, trial, delivery_from(delivery), n_synapses);
    return nb::make_tuple(to_numpy(std::move(input.current_pa)),
                          arrays_of(std::move(input.spikes_ms)));
  });
}

}  // namespace avisim::bindings

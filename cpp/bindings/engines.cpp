#include "currents.hpp"
#include "engines/external.hpp"
#include "engines/trials.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

Trials trials_from(const std::vector<py::CMCell>& cells, std::vector<std::size_t> cell_of_trial,
                   const Currents& currents) {
  Trials trials{.cells = {},
                .cell_of_trial = std::move(cell_of_trial),
                .current_pa = std::cref(currents.current_pa),
                .frame_ms = currents.frame_ms,
                .describe = std::cref(currents.describe)};
  for (const nb::handle cell : cells) {
    trials.cells.push_back(cell_from(cell));
  }
  return trials;
}

template <auto kEngine>
std::vector<TrialFields> run(const Trials& trials, py::Options source, unsigned threads,
                             py::Progress progress) {
  const SimulationOptions options = options_from(source);
  const RunControl control = run_control(threads, progress);
  return list_of(without_gil([&] { return kEngine(trials, options, control); }),
                 [](TrialResult& result) { return result_to_python(std::move(result)); });
}

}  // namespace

SimulationOptions options_from(nb::handle source) {
  SimulationOptions options;
  const auto read = read_from(source);
  read("threshold_mv", options.threshold_mv);
  read("record_voltage", options.record_voltage);
  read("record_currents", options.record_currents);
  read("sample_ms", options.sample_ms);
  read("dt_ms", options.dt_ms);
  read("tolerance", options.tolerance);
  return options;
}

TrialFields result_to_python(TrialResult result) {
  std::optional<Output<>> voltage;
  std::optional<std::vector<Output<>>> currents;
  if (!result.voltage_mv.empty()) {
    voltage = to_numpy(std::move(result.voltage_mv));
  }
  if (!result.currents_pa.front().empty()) {
    currents = list_of(result.currents_pa, [](auto& trace) { return to_numpy(std::move(trace)); });
    currents->push_back(to_numpy(std::move(result.ks_current_pa)));
  }
  return std::tuple(to_numpy(std::move(result.spikes_ms)), result.v_min_mv, result.v_max_mv,
                    voltage, currents);
}

void bind_engines(nb::module_& module) {
  module.attr("CHANNEL_NAMES") = std::vector(kChannelNames.begin(), kChannelNames.end());
  nb::class_<Trials>(module, "Trials")
      .def(
          "validate",
          [](const Trials& trials, py::Options options) {
            validate(trials, options_from(options));
          },
          "options"_a)
      .def(
          "checked_current",
          [](const Trials& trials, std::size_t trial) {
            return to_numpy(checked_current(trials, trial));
          },
          "trial"_a);
  module.def("trials", &trials_from, "cells"_a, "cell_of_trial"_a, "currents"_a,
             nb::keep_alive<0, 3>());
  module.def("simulate_fast", &run<simulate_fast>, "trials"_a, "options"_a, "threads"_a,
             "progress"_a);
  module.def("simulate_odeint", &run<simulate_odeint>, "trials"_a, "options"_a, "threads"_a,
             "progress"_a);
  module.def(
      "default_dt_ms", [](py::CMCell cell) { return default_dt_ms(cell_from(cell)); }, "cell"_a);
  module.def("steps_per_frame", &steps_per_frame, "frame_ms"_a, "dt_ms"_a);
  module.def(
      "result_from_steps",
      [](py::CMCell cell, double dt_ms, const Input1d& voltage_mv,
         const std::vector<Input1d>& gates, py::Options options) {
        return result_to_python(result_from_steps(cell_from(cell), dt_ms, span_of(voltage_mv),
                                                  spans_of(gates), options_from(options)));
      },
      "cell"_a, "dt_ms"_a, "voltage_mv"_a, "gates"_a, "options"_a);
}

}  // namespace avisim::bindings

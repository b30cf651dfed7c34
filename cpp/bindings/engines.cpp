#include "currents.hpp"
#include "engines/external.hpp"
#include "engines/trials.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

Trials trials_from(const nb::list& cells, std::vector<std::size_t> cell_of_trial,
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
nb::list run(const Trials& trials, nb::handle source, unsigned threads, nb::handle progress) {
  const SimulationOptions options = options_from(source);
  const RunControl control = run_control(threads, progress);
  nb::list results;
  for (TrialResult& result : without_gil([&] { return kEngine(trials, options, control); })) {
    results.append(result_to_python(std::move(result)));
  }
  return results;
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

nb::tuple result_to_python(TrialResult result) {
  nb::object voltage = nb::none();
  nb::object currents = nb::none();
  if (!result.voltage_mv.empty()) {
    voltage = to_numpy(std::move(result.voltage_mv));
  }
  if (!result.currents_pa.front().empty()) {
    nb::list traces;
    for (auto& trace : result.currents_pa) {
      traces.append(to_numpy(std::move(trace)));
    }
    traces.append(to_numpy(std::move(result.ks_current_pa)));
    currents = traces;
  }
  return nb::make_tuple(to_numpy(std::move(result.spikes_ms)), result.v_min_mv, result.v_max_mv,
                        voltage, currents);
}

void bind_engines(nb::module_& module) {
  module.attr("CHANNEL_NAMES") = std::vector(kChannelNames.begin(), kChannelNames.end());
  nb::class_<Trials>(module, "Trials")
      .def("validate", [](const Trials& trials,
                          nb::handle options) { validate(trials, options_from(options)); })
      .def("checked_current", [](const Trials& trials, std::size_t trial) {
        return to_numpy(checked_current(trials, trial));
      });
  module.def("trials", &trials_from, nb::keep_alive<0, 3>());
  module.def("simulate_fast", &run<simulate_fast>);
  module.def("simulate_odeint", &run<simulate_odeint>);
  module.def("default_dt_ms", [](nb::handle cell) { return default_dt_ms(cell_from(cell)); });
  module.def("steps_per_frame", &steps_per_frame);
  module.def("result_from_steps", [](nb::handle cell, double dt_ms, const Input1d& voltage_mv,
                                     const std::vector<Input1d>& gates, nb::handle options) {
    return result_to_python(result_from_steps(cell_from(cell), dt_ms, span_of(voltage_mv),
                                              spans_of(gates), options_from(options)));
  });
}

}  // namespace avisim::bindings

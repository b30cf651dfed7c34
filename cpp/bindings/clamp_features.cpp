#include <nanobind/stl/map.h>

#include <array>

#include "clamp/cell_features.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_clamp_features(nb::module_& module) {
  using namespace clamp;
  nb::class_<FirstSpike>(module, "FirstSpike")
      .def_ro("time_ms", &FirstSpike::time_ms)
      .def_ro("threshold_mv", &FirstSpike::threshold_mv)
      .def_ro("spike_height_mv", &FirstSpike::height_mv)
      .def_ro("half_width_ms", &FirstSpike::half_width_ms)
      .def_ro("ahp_mv", &FirstSpike::ahp_mv);
  nb::class_<StepFeatures>(module, "StepFeatures")
      .def_ro("onset_ms", &StepFeatures::onset_ms)
      .def_ro("amplitude_pa", &StepFeatures::amplitude_pa)
      .def_ro("holding_pa", &StepFeatures::holding_pa)
      .def_prop_ro("current_pa", &StepFeatures::current_pa)
      .def_prop_ro("duration_ms", &StepFeatures::duration_ms)
      .def_prop_ro("rate_hz", &StepFeatures::rate_hz)
      .def_ro("baseline_mv", &StepFeatures::baseline_mv)
      .def_ro("spikes_ms", &StepFeatures::spikes_ms)
      .def_ro("first_spike", &StepFeatures::first_spike)
      .def_ro("steady_mv", &StepFeatures::steady_mv)
      .def_ro("input_resistance_mohm", &StepFeatures::input_resistance_mohm)
      .def_ro("time_constant_ms", &StepFeatures::time_constant_ms)
      .def_ro("capacitance_pf", &StepFeatures::capacitance_pf)
      .def_ro("sag_mv", &StepFeatures::sag_mv)
      .def_ro("sag_ratio", &StepFeatures::sag_ratio)
      .def_ro("adaptation", &StepFeatures::adaptation)
      .def_ro("bridge_mohm", &StepFeatures::bridge_mohm);
  nb::class_<SweepFeatures>(module, "SweepFeatures")
      .def_prop_ro("protocol",
                   [](const SweepFeatures& self) {
                     constexpr std::array kNames = {"constant", "steps", "ramp", "noise"};
                     return kNames.at(static_cast<std::size_t>(self.kind));
                   })
      .def_ro("n_spikes", &SweepFeatures::n_spikes)
      .def_ro("holding_pa", &SweepFeatures::holding_pa)
      .def_ro("baseline_mv", &SweepFeatures::baseline_mv)
      .def_ro("first_spike", &SweepFeatures::first_spike)
      .def_ro("steps", &SweepFeatures::steps);
  nb::class_<CellFeatures>(module, "CellFeatures")
      .def_ro("values", &CellFeatures::values)
      .def_ro("remarks", &CellFeatures::remarks)
      .def_ro("fi_curve", &CellFeatures::fi_curve);
  module.def(
      "sweep_features",
      [](const Input1d& current_pa, const Input1d& voltage_mv, double sample_ms) {
        return sweep_features(span_of(current_pa), span_of(voltage_mv), sample_ms);
      },
      "current_pa"_a, "voltage_mv"_a, "sample_ms"_a);
  module.def(
      "cell_features",
      [](const std::vector<SweepFeatures>& sweeps) { return cell_features(sweeps); }, "sweeps"_a);
}

}  // namespace avisim::bindings

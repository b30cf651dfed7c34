#include "avisim/icx/itd_tuning.hpp"
#include "avisim/icx/layers.hpp"
#include "icx/circuit.hpp"
#include "icx/patterns.hpp"
#include "layers.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using Numbers = std::vector<double>;

Circuit circuit_from(nb::handle source) {
  Circuit circuit;
  const auto read = read_from(source);
  read("sigma_khz", circuit.sigma_khz);
  read("centre_khz", circuit.centre_khz);
  read("half_range_khz", circuit.half_range_khz);
  read("n_subunits", circuit.n_subunits);
  read("power", circuit.power);
  read("gain", circuit.gain);
  read("best_itd_us", circuit.best_itd_us);
  read("tuning_khz", circuit.tuning_khz);
  circuit.subunit = nb::cast<SubunitKind>(nb::type<SubunitKind>()[source.attr("subunit")]);
  return circuit;
}

void bind_circuit(nb::module_& module) {
  nb::enum_<SubunitKind>(module, "SubunitKind")
      .value("linear", SubunitKind::linear)
      .value("power", SubunitKind::power)
      .value("sigmoid", SubunitKind::sigmoid);
  module.def(
      "circuit_weights",
      [](py::Circuit circuit) { return to_numpy(circuit_weights(circuit_from(circuit))); },
      "circuit"_a);
  module.def(
      "subunit_inputs",
      [](py::Circuit circuit, const Input2d& drive) {
        return to_numpy(subunit_inputs(circuit_from(circuit), matrix_of(drive)));
      },
      "circuit"_a, "drive"_a);
  module.def(
      "summed_outputs",
      [](py::Circuit circuit, const Input2d& inputs) {
        return to_numpy(summed_outputs(circuit_from(circuit), matrix_of(inputs)));
      },
      "circuit"_a, "inputs"_a);
  module.def(
      "circuit_spikes",
      [](const Input1d& response, double threshold, double slope, std::optional<double> highest) {
        return to_numpy(circuit_spikes(span_of(response), {threshold, slope, highest}));
      },
      "response"_a, "threshold"_a, "slope"_a, "highest"_a);
  module.def("iccl_best_khz", [] { return to_numpy(iccl_best_khz()); });
  module.def(
      "iccl_drive",
      [](const Numbers& itd_us, const Numbers& tones_khz, double tuning_khz, double best_itd_us) {
        return to_numpy(iccl_drive(itd_us, tones_khz, tuning_khz, best_itd_us));
      },
      "itd_us"_a, "tones_khz"_a, "tuning_khz"_a, "best_itd_us"_a);
  module.def(
      "iccl_drive_of_sound",
      [](py::Circuit circuit, py::BinauralSound sound, const Input1d& itd_us,
         py::Progress progress) {
        auto [drive, level_dbfs] = iccl_drive(circuit_from(circuit), ears_from(sound),
                                              span_of(itd_us), run_control(1, progress));
        return std::tuple(to_numpy(std::move(drive)), level_dbfs);
      },
      "circuit"_a, "sound"_a, "itd_us"_a, "progress"_a);
}

void bind_itd_tuning(nb::module_& module) {
  module.attr("MEASURED_SPS_PERCENT") = std::pair(kMeasuredSpsPercent.mean, kMeasuredSpsPercent.sd);
  nb::class_<ItdTuning>(module, "ItdTuning")
      .def_ro("best_itd_us", &ItdTuning::best_itd_us)
      .def_ro("sps_percent", &ItdTuning::sps_percent)
      .def_ro("hw_us", &ItdTuning::hw_us)
      .def_ro("sps_z", &ItdTuning::sps_z)
      .def_ro("hw_z", &ItdTuning::hw_z)
      .def_ro("note", &ItdTuning::note)
      .def_ro("n_missing", &ItdTuning::n_missing);
  module.def(
      "itd_tuning",
      [](const Input1d& itd_us, const Input1d& response, std::optional<double> noise) {
        return itd_tuning(span_of(itd_us), span_of(response), noise);
      },
      "itd_us"_a, "response"_a, "noise"_a.none());
}

auto fields_of(Layers model) {
  return std::tuple(model.subunit_of, to_numpy(std::move(model.weights)),
                    list_of(model.subunits, knots_of), unless_empty(model.output, knots_of));
}

void bind_layers(nb::module_& module) {
  module.def(
      "input_patterns",
      [](std::uint32_t n, const std::vector<std::size_t>& subunit_of, double lowest_hz,
         double highest_hz, std::uint64_t seed) {
        return to_numpy(input_patterns(n, subunit_of, lowest_hz, highest_hz, seed));
      },
      "n"_a, "subunit_of"_a, "lowest_hz"_a, "highest_hz"_a, "seed"_a);
  module.def(
      "fit_layers",
      [](const Input2d& rates, const Input1d& responses,
         const std::vector<std::size_t>& subunit_of) {
        const RunControl control = run_control(1);
        LayerFits fits = without_gil(
            [&] { return fit_layers(matrix_of(rates), span_of(responses), subunit_of, control); });
        return std::tuple(fields_of(std::move(fits.linear)), fields_of(std::move(fits.point)),
                          fields_of(std::move(fits.two_layer)));
      },
      "rates"_a, "responses"_a, "subunit_of"_a);
  module.def(
      "predict_layers",
      [](py::LayerModel source, const Input2d& rates) {
        Layers model;
        read_from(source)("subunit_of", model.subunit_of);
        read_from(source)("weights", model.weights);
        for (const nb::handle knots : source.attr("subunits")) {
          model.subunits.push_back(line_from(knots));
        }
        if (!source.attr("output").is_none()) {
          model.output = line_from(source.attr("output"));
        }
        return to_numpy(model.predict(matrix_of(rates)));
      },
      "model"_a, "rates"_a);
  module.def(
      "explained_by",
      [](const Input1d& prediction, const Input2d& responses) {
        const auto [share, error, rms, ceiling] =
            explained_by(span_of(prediction), matrix_of(responses));
        return std::tuple(share, error, rms, ceiling);
      },
      "prediction"_a, "responses"_a);
}

}  // namespace

Output<> knots_of(const BrokenLine& line) {
  Numbers both = line.x;
  both.insert(both.end(), line.y.begin(), line.y.end());
  return to_numpy(std::move(both), {2, line.x.size()});
}

BrokenLine line_from(nb::handle knots) {
  auto [x, y] = nb::cast<std::pair<Numbers, Numbers>>(knots.attr("tolist")());
  return {std::move(x), std::move(y)};
}

void bind_subunits(nb::module_& module) {
  bind_circuit(module);
  bind_itd_tuning(module);
  bind_layers(module);
  bind_layers_in_time(module);
}

}  // namespace avisim::bindings

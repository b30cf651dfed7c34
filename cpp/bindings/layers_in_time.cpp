#include "avisim/icx/reduced_cell.hpp"
#include "icx/in_time.hpp"
#include "layers.hpp"

namespace avisim::bindings {
namespace {

using in_time::Trains;

void visit_fields(SynapticKernel& kernel, const auto& visit) {
  visit("name", kernel.name);
  visit("rise_ms", kernel.rise_ms);
  visit("decay_ms", kernel.decay_ms);
  visit("saturation", kernel.saturation);
  visit("recovery_ms", kernel.recovery_ms);
}

void visit_fields(SpikingStage& stage, const auto& visit) {
  visit("offset", stage.offset);
  visit("per_mv", stage.per_mv);
  visit("per_mv_risen", stage.per_mv_risen);
  visit("per_soma", stage.per_soma);
  visit("history_ms", stage.history_ms);
  visit("per_history", stage.per_history);
  visit("history_mv", stage.history_mv);
  visit("refractory_ms", stage.refractory_ms);
}

/// Those that need no conversion of their own.
void visit_fields(LayersInTime& model, const auto& visit) {
  visit("step_ms", model.step_ms);
  visit("sample_ms", model.sample_ms);
  visit("subunit_of", model.subunit_of);
  visit("soma_ms", model.soma_ms);
  visit("rest_mv", model.rest_mv);
}

nb::dict plain_fields(auto part) {
  nb::dict fields;
  visit_fields(part, write_to(fields));
  return fields;
}

nb::dict fields_of(const LayersInTime& model) {
  nb::dict fields = plain_fields(model);
  nb::list kernels;
  for (const SynapticKernel& kernel : model.kernels) {
    kernels.append(plain_fields(kernel));
  }
  nb::list subunits;
  for (const BrokenLine& line : model.subunits) {
    subunits.append(knots_of(line));
  }
  fields["kernels"] = kernels;
  fields["weights"] = to_numpy(model.weights);
  fields["subunits"] = subunits;
  fields["soma_gains"] = to_numpy(model.soma_gains);
  fields["output"] = unless_empty(model.output, knots_of);
  fields["spiking"] = model.spiking ? nb::object(plain_fields(*model.spiking)) : nb::none();
  return fields;
}

LayersInTime model_from(nb::handle source) {
  LayersInTime model;
  visit_fields(model, read_from(source));
  for (const nb::handle kernel : source.attr("kernels")) {
    visit_fields(model.kernels.emplace_back(), read_from(kernel));
  }
  for (const nb::handle knots : source.attr("subunits")) {
    model.subunits.push_back(line_from(knots));
  }
  model.weights = matrix_of(nb::cast<Input2d>(source.attr("weights")));
  model.soma_gains = matrix_of(nb::cast<Input2d>(source.attr("soma_gains")));
  if (!source.attr("output").is_none()) {
    model.output = line_from(source.attr("output"));
  }
  if (!source.attr("spiking").is_none()) {
    visit_fields(model.spiking.emplace(), read_from(source.attr("spiking")));
  }
  return model;
}

Trains trains_of(const std::vector<Input1d>& arrays) {
  Trains trains;
  for (const Input1d& array : arrays) {
    trains.emplace_back(array.data(), array.data() + array.size());
  }
  return trains;
}

}  // namespace

void bind_layers_in_time(nb::module_& module) {
  module.attr("LAYERS_IN_TIME_PROGRESS") = kLayersInTimeProgress;
  nb::enum_<SynapseKind>(module, "SynapseKind")
      .value("ampa", SynapseKind::ampa)
      .value("nmda", SynapseKind::nmda)
      .value("both", SynapseKind::both)
      .value("gaba", SynapseKind::gaba);
  module.def(
      "fit_layers_in_time",
      [](const std::vector<Input1d>& spike_trains_ms, const Input2d& voltage_mv, double sample_ms,
         const std::vector<Input1d>& spikes_ms, const std::vector<std::size_t>& subunit_of,
         const std::vector<SynapseKind>& kinds, py::Progress progress) {
        const RecordingInTime recording{trains_of(spike_trains_ms), matrix_of(voltage_mv),
                                        sample_ms, trains_of(spikes_ms)};
        const RunControl control = run_control(1, progress);
        const LayerFitsInTime fits =
            without_gil([&] { return fit_layers_in_time(recording, subunit_of, kinds, control); });
        std::vector models{fields_of(fits.linear), fields_of(fits.point),
                           fields_of(fits.two_layer)};
        if (fits.control) {
          models.push_back(fields_of(*fits.control));
        }
        return models;
      },
      "spike_trains_ms"_a, "voltage_mv"_a, "sample_ms"_a, "spikes_ms"_a, "subunit_of"_a, "kinds"_a,
      "progress"_a);
  module.def(
      "check_layers_in_time", [](py::LayersInTime model) { model_from(model).check(); }, "model"_a);
  module.def(
      "predict_layers_in_time",
      [](py::LayersInTime source, const std::vector<Input1d>& spike_trains_ms, double duration_ms,
         const std::optional<std::vector<double>>& spikes_ms) {
        const LayersInTime model = model_from(source);
        PredictionInTime found = without_gil(
            [&] { return model.predict(trains_of(spike_trains_ms), duration_ms, spikes_ms); });
        return std::pair(to_numpy(std::move(found.voltage_mv)),
                         to_numpy(std::move(found.spikes_ms)));
      },
      "model"_a, "spike_trains_ms"_a, "duration_ms"_a, "spikes_ms"_a.none());
  module.def(
      "reduced_cell_text",
      [](py::LayersInTime model) { return reduced_cell_text(model_from(model)); }, "model"_a);
  module.def(
      "reduced_cell_from",
      [](const std::string& text) { return fields_of(reduced_cell_from(text)); }, "text"_a);
  module.def(
      "between_spikes",
      [](const Input1d& spikes_ms, std::size_t n_samples, double sample_ms) {
        const std::vector<bool> clear =
            in_time::between_spikes(span_of(spikes_ms), n_samples, sample_ms);
        return to_numpy(std::vector<std::uint8_t>(clear.begin(), clear.end()));
      },
      "spikes_ms"_a, "n_samples"_a, "sample_ms"_a);
}

}  // namespace avisim::bindings

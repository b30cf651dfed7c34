#include "avisim/nrf/nrf.hpp"

#include "stimuli.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using ShapeFields = std::tuple<double, std::size_t, std::size_t, std::size_t, bool, bool>;

NrfShape shape_from(nb::handle source) {
  return std::apply([](auto... fields) { return NrfShape{fields...}; },
                    nb::cast<ShapeFields>(source));
}

Matrix matrix_in(nb::handle source, const char* name) {
  return matrix_of(nb::cast<Input2d>(source.attr(name)));
}

NrfFeatures features_from(nb::handle source) {
  return {nb::cast<double>(source.attr("scale")), matrix_in(source, "spectral"),
          nb::cast<std::vector<std::size_t>>(source.attr("filters")), matrix_in(source, "temporal"),
          nb::cast<std::vector<double>>(source.attr("means"))};
}

NrfModel model_from(nb::handle source) {
  NrfModel model{shape_from(source.attr("shape")), features_from(source),
                 matrix_in(source, "networks"), nb::cast<double>(source.attr("mean_rate_hz"))};
  if (const nb::object shared = source.attr("shared"); !shared.is_none()) {
    model.shared = {features_from(shared), matrix_in(shared, "first_layers"),
                    matrix_in(shared, "networks")};
  }
  return model;
}

auto fields_of(NrfFeatures features) {
  auto& [scale, spectral, filters, temporal, means] = features;
  return std::tuple(scale, to_numpy(std::move(spectral)), filters, to_numpy(std::move(temporal)),
                    to_numpy(std::move(means)));
}

auto fields_of(NrfFit fit) {
  const auto units = list_of(fit.units, [](NrfUnit& unit) {
    return std::tuple(to_numpy(std::move(unit.strf)), unit.sign, unit.share, unit.stability);
  });
  return std::tuple(fields_of(std::move(fit.model.features)),
                    to_numpy(std::move(fit.model.networks)), fit.model.mean_rate_hz, units,
                    fit.bits_per_spike, fit.n_spikes, fit.n_rounds, to_numpy(std::move(fit.strf)));
}

}  // namespace

void bind_nrf(nb::module_& module) {
  module.attr("NRF_MOST_ROUNDS") = kNrfMostRounds;
  module.def(
      "fit_nrf",
      [](const StimulusRows& rows, py::NrfShape form, std::size_t n_fits, double strength,
         std::uint64_t seed, unsigned threads, py::Progress progress) {
        const auto stimuli = stimuli_from(rows);
        const NrfShape shape = shape_from(form);
        const RunControl control = run_control(threads, progress);
        return fields_of(without_gil(
            [&] { return fit_nrf(stimuli, shape, {n_fits, strength, seed}, control); }));
      },
      "rows"_a, "shape"_a, "n_fits"_a, "strength"_a, "seed"_a, "threads"_a, "progress"_a);
  module.def(
      "fit_shared_nrf",
      [](const StimulusRows& rows, const std::vector<std::vector<std::size_t>>& cell_of_trial,
         py::NrfShape form, std::size_t n_fits, double strength, std::uint64_t seed,
         unsigned threads, py::Progress progress) {
        const auto stimuli = stimuli_from(rows);
        const NrfShape shape = shape_from(form);
        const RunControl control = run_control(threads, progress);
        NrfSharedFit fit = without_gil([&] {
          return fit_shared_nrf(stimuli, cell_of_trial, shape, {n_fits, strength, seed}, control);
        });
        const auto networks =
            list_of(fit.networks, [](Matrix& each) { return to_numpy(std::move(each)); });
        return std::tuple(fields_of(std::move(fit.features)), to_numpy(std::move(fit.first_layers)),
                          networks);
      },
      "rows"_a, "cell_of_trial"_a, "shape"_a, "n_fits"_a, "strength"_a, "seed"_a, "threads"_a,
      "progress"_a);
  module.def(
      "predict_nrf",
      [](py::NrfModel source, const Input2d& stimulus) {
        const NrfModel model = model_from(source);
        return to_numpy(without_gil([&] { return predict_nrf(model, matrix_of(stimulus)); }));
      },
      "model"_a, "stimulus"_a);
  module.def(
      "score_nrf",
      [](py::NrfModel model, const StimulusRows& rows) {
        return score_nrf(model_from(model), stimuli_from(rows));
      },
      "model"_a, "rows"_a);
  module.def(
      "local_strf",
      [](py::NrfModel model, const Input2d& stimulus, std::size_t step) {
        return to_numpy(local_strf(model_from(model), matrix_of(stimulus), step));
      },
      "model"_a, "stimulus"_a, "step"_a);
  module.def(
      "band_onsets",
      [](const Input2d& stimulus, double frame_ms) {
        return to_numpy(band_onsets(matrix_of(stimulus), frame_ms));
      },
      "stimulus"_a, "frame_ms"_a);
  module.def(
      "poisson_spikes",
      [](const Input1d& rates_hz, double step_ms, std::uint64_t seed, std::uint32_t stream,
         std::uint32_t trial) {
        return to_numpy(poisson_spikes(span_of(rates_hz), step_ms, seed, stream, trial));
      },
      "rates_hz"_a, "step_ms"_a, "seed"_a, "stream"_a, "trial"_a);
}

}  // namespace avisim::bindings

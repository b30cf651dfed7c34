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

NrfModel model_from(nb::handle source) {
  const auto matrix = [&](const char* name) {
    return matrix_of(nb::cast<Input2d>(source.attr(name)));
  };
  return {shape_from(source.attr("shape")),
          {nb::cast<double>(source.attr("scale")), matrix("spectral"),
           nb::cast<std::vector<std::size_t>>(source.attr("filters")), matrix("temporal"),
           nb::cast<std::vector<double>>(source.attr("means"))},
          matrix("networks"),
          nb::cast<double>(source.attr("mean_rate_hz"))};
}

nb::tuple fields_of(NrfFit fit) {
  auto& [scale, spectral, filters, temporal, means] = fit.model.features;
  const nb::tuple model = nb::make_tuple(
      scale, to_numpy(std::move(spectral)), filters, to_numpy(std::move(temporal)),
      to_numpy(std::move(means)), to_numpy(std::move(fit.model.networks)), fit.model.mean_rate_hz);
  nb::list units;
  for (NrfUnit& unit : fit.units) {
    units.append(
        nb::make_tuple(to_numpy(std::move(unit.strf)), unit.sign, unit.share, unit.stability));
  }
  return nb::make_tuple(model, units, fit.bits_per_spike, fit.n_spikes, fit.n_rounds);
}

}  // namespace

void bind_nrf(nb::module_& module) {
  module.attr("NRF_MOST_ROUNDS") = kNrfMostRounds;
  module.def("fit_nrf", [](const StimulusRows& rows, nb::handle form, std::size_t n_fits,
                           double strength, std::uint64_t seed, unsigned threads,
                           nb::handle progress) {
    const auto stimuli = stimuli_from(rows);
    const NrfShape shape = shape_from(form);
    const RunControl control = run_control(threads, progress);
    return fields_of(
        without_gil([&] { return fit_nrf(stimuli, shape, {n_fits, strength, seed}, control); }));
  });
  module.def("predict_nrf", [](nb::handle source, const Input2d& stimulus) {
    const NrfModel model = model_from(source);
    return to_numpy(without_gil([&] { return predict_nrf(model, matrix_of(stimulus)); }));
  });
  module.def("score_nrf", [](nb::handle model, const StimulusRows& rows) {
    return score_nrf(model_from(model), stimuli_from(rows));
  });
  module.def("local_strf", [](nb::handle model, const Input2d& stimulus, std::size_t step) {
    return to_numpy(local_strf(model_from(model), matrix_of(stimulus), step));
  });
  module.def("band_onsets", [](const Input2d& stimulus, double frame_ms) {
    return to_numpy(band_onsets(matrix_of(stimulus), frame_ms));
  });
  module.def("poisson_spikes", [](const Input1d& rates_hz, double step_ms, std::uint64_t seed,
                                  std::uint32_t stream, std::uint32_t trial) {
    return to_numpy(poisson_spikes(span_of(rates_hz), step_ms, seed, stream, trial));
  });
}

}  // namespace avisim::bindings

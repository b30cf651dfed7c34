#include "avisim/rf/properties.hpp"
#include "rfs.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_rf(nb::module_& module) {
  nb::class_<RfProperties>(module, "RfProperties")
      .def_ro("best_frequency_hz", &RfProperties::best_frequency_hz)
      .def_ro("bandwidth_hz", &RfProperties::bandwidth_hz)
      .def_ro("latency_ms", &RfProperties::latency_ms)
      .def_ro("duration_ms", &RfProperties::duration_ms)
      .def_ro("temporal_modulation_hz", &RfProperties::temporal_modulation_hz)
      .def_ro("spectral_modulation_per_khz", &RfProperties::spectral_modulation_per_khz)
      .def_ro("separability", &RfProperties::separability)
      .def_ro("balance", &RfProperties::balance);
  module.def(
      "rf_properties",
      [](const Input2d& weights, const Input1d& band_hz, double frame_ms) {
        return rf_properties(matrix_of(weights), span_of(band_hz), frame_ms);
      },
      "weights"_a, "band_hz"_a, "frame_ms"_a);
  module.def("validate_gabor", [](py::GaborRF rf) { rf_from<GaborRF>(rf).validate(); }, "rf"_a);
  module.def("validate_gamma", [](py::GammaRF rf) { rf_from<GammaRF>(rf).validate(); }, "rf"_a);
  module.def(
      "sample_gabor",
      [](py::GaborRF rf, const Input1d& band_hz, double frame_ms, py::Recipe recipe) {
        const DriveSettings settings = recipe_from(recipe).drive;
        return to_numpy(rf_from<GaborRF>(rf).sample(settings.rf_grid_hz(span_of(band_hz)),
                                                    settings.n_lags(frame_ms), frame_ms));
      },
      "rf"_a, "band_hz"_a, "frame_ms"_a, "recipe"_a);
  module.def(
      "sample_gamma",
      [](py::GammaRF rf, double frame_ms, py::Recipe recipe) {
        const std::size_t n_lags = recipe_from(recipe).drive.n_lags(frame_ms);
        return to_numpy(rf_from<GammaRF>(rf).sample(n_lags, frame_ms));
      },
      "rf"_a, "frame_ms"_a, "recipe"_a);
  module.def(
      "draw_rfs",
      [](std::size_t n, std::uint64_t seed) {
        return list_of(draw_rfs(n, seed), [](GaborRF& rf) {
          nb::dict fields;
          for_each_field(rf, write_to(fields));
          return fields;
        });
      },
      "n"_a, "seed"_a);
}

}  // namespace avisim::bindings

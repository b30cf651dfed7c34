#include "avisim/core/build_info.hpp"
#include "avisim/core/error.hpp"
#include "topics.hpp"

NB_MODULE(_core, module) {
  using namespace avisim;
  using namespace avisim::bindings;

  nb::register_exception_translator([](const std::exception_ptr& thrown, void* /*payload*/) {
    try {
      std::rethrow_exception(thrown);
    } catch (const InputError& error) {
      const nb::object type = nb::module_::import_("avisim.errors").attr("InputError");
      PyErr_SetString(type.ptr(), error.what());
    }
  });

  // NEURON ends a process without freeing its modules, and with them their formulas.
  nb::set_leak_warnings(false);

  module.def("version", &version);
  module.def("fft_name", &fft_name);
  module.def("simd_target", &simd_target);
  module.def("simd_targets", &simd_targets);
  module.def("available_cores", &available_cores);

  bind_cells(module);
  bind_clamp(module);
  bind_clamp_features(module);
  bind_coding(module);
  bind_drive(module);
  bind_engines(module);
  bind_formulas(module);
  bind_cable(module);
  bind_cable_cells(module);
  bind_cable_fit(module);
  bind_curves(module);
  bind_glm(module);
  bind_iccl_inputs(module);
  bind_iccl_fit(module);
  bind_icx(module);
  bind_icx_runs(module);
  bind_infer(module);
  bind_nrf(module);
  bind_quadratic(module);
  bind_recipe(module);
  bind_rf(module);
  bind_sound(module);
  bind_spikes(module);
  bind_subunits(module);
}

#include "avisim/icx/iccl_fit.hpp"

#include "iccl_neuron.hpp"
#include "icx/cue_forms.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_iccl_fit(nb::module_& module) {
  nb::class_<IcclScores>(module, "IcclScores")
      .def_ro("neuron", &IcclScores::neuron)
      .def_ro("plain_product", &IcclScores::plain_product)
      .def_ro("free_sum", &IcclScores::free_sum)
      .def_ro("free_product", &IcclScores::free_product)
      .def_ro("sigmoid_sum", &IcclScores::sigmoid_sum);
  nb::class_<IcclFit>(module, "IcclFit")
      .def_ro("neuron", &IcclFit::neuron)
      .def_ro("scores", &IcclFit::scores)
      .def_ro("n_stimuli", &IcclFit::n_stimuli)
      .def_ro("noise_is_known", &IcclFit::noise_is_known);
  module.def(
      "fit_iccl",
      [](const std::vector<double>& itd_us, const std::vector<double>& ild_db,
         const std::vector<double>& count, const std::vector<double>& standard_error,
         double window_ms) {
        const RunControl control = run_control(1);
        return without_gil(
            [&] { return fit_iccl({itd_us, ild_db, count, standard_error, window_ms}, control); });
      },
      "itd_us"_a, "ild_db"_a, "count"_a, "standard_error"_a, "window_ms"_a);

  nb::class_<CueComparison>(module, "CueComparison")
      .def_ro("free_sum", &CueComparison::sum)
      .def_ro("free_product", &CueComparison::product)
      .def_ro("sigmoid_sum", &CueComparison::sigmoid_sum)
      .def_ro("itd_lead", &CueComparison::itd_lead)
      .def_ro("ild_lead", &CueComparison::ild_lead)
      .def_ro("product_lead", &CueComparison::product_lead)
      .def_ro("sum_lead", &CueComparison::sum_lead)
      .def_ro("is_sublinear", &CueComparison::is_sublinear)
      .def_ro("noise_is_known", &CueComparison::noise_is_known);
  module.def(
      "compare_cue_forms",
      [](const Input1d& itd_us, const Input1d& ild_db, const Input1d& response) {
        const CueMap map(span_of(itd_us), span_of(ild_db), span_of(response));
        const RunControl control = run_control(1);
        return without_gil([&] { return compare_cue_forms(map, control); });
      },
      "itd_us"_a, "ild_db"_a, "response"_a);
}

}  // namespace avisim::bindings

#include "avisim/icx/iccl_inputs.hpp"

#include "core/require.hpp"
#include "iccl_neuron.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

Output<> steady_rates_hz(const IcclNeuron& neuron, const Input1d& itd_us, const Input1d& ild_db) {
  require(itd_us.size() == ild_db.size(), "give as many ILDs as ITDs");
  require_all_finite("itd_us", span_of(itd_us));
  require_all_finite("ild_db", span_of(ild_db));
  std::vector<double> rates_hz(itd_us.size());
  for (std::size_t i = 0; i < rates_hz.size(); ++i) {
    rates_hz[i] = neuron.rate_hz(itd_us(i), ild_db(i));
  }
  return to_numpy(std::move(rates_hz));
}

/// The rates, and the highest gain.
auto heard_rates_hz(const std::vector<IcclNeuron>& neurons, const Input1d& left,
                    const Input1d& right, double rate_hz, const Input1d& itd_us,
                    const Input1d& ild_db, unsigned threads, py::Progress progress) {
  const RunControl control = run_control(threads, progress);
  InputRates found = without_gil([&] {
    return neuron_rates_hz(neurons, {span_of(left), span_of(right), rate_hz}, span_of(itd_us),
                           span_of(ild_db), control);
  });
  return std::tuple(to_numpy(std::move(found.rates_hz),
                             {itd_us.size(), ild_db.size(), neurons.size(), found.n_frames}),
                    found.highest_gain);
}

}  // namespace

void bind_iccl_inputs(nb::module_& module) {
  module.attr("MOST_DRAWN_INPUTS") = kMostDrawnInputs;
  module.attr("INPUT_HALF_LEVEL_DBFS") = kInputHalfLevelDbfs;
  module.def(
      "validate_iccl_neuron", [](const IcclNeuron& neuron) { neuron.validate(); }, "neuron"_a);
  module.def("iccl_rates_hz", &steady_rates_hz, "neuron"_a, "itd_us"_a, "ild_db"_a);
  module.def(
      "draw_inputs",
      [](std::size_t n, double low_khz, double high_khz, std::uint64_t seed, double best_itd_us,
         double best_ild_db, double itd_scatter_us, double ild_scatter_db) {
        return draw_inputs(
            n, {low_khz, high_khz, seed, best_itd_us, best_ild_db, itd_scatter_us, ild_scatter_db});
      },
      "n"_a, "low_khz"_a, "high_khz"_a, "seed"_a, "best_itd_us"_a, "best_ild_db"_a,
      "itd_scatter_us"_a, "ild_scatter_db"_a);
  module.def("neuron_rates_hz", &heard_rates_hz, "neurons"_a, "left"_a, "right"_a, "rate_hz"_a,
             "itd_us"_a, "ild_db"_a, "threads"_a, "progress"_a);
}

}  // namespace avisim::bindings

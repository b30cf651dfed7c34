#include "avisim/spikes/detect.hpp"
#include "avisim/spikes/van_rossum.hpp"
#include "spikes/trains.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_spikes(nb::module_& module) {
  module.def(
      "detect_spikes",
      [](const Input1d& voltage_mv, double sample_ms, double threshold_mv, double hysteresis_mv) {
        return to_numpy(detect_spikes(span_of(voltage_mv), sample_ms, threshold_mv, hysteresis_mv));
      },
      "voltage_mv"_a, "sample_ms"_a, "threshold_mv"_a, "hysteresis_mv"_a);
  module.def(
      "count_matches",
      [](const Input1d& first, const Input1d& second, double tolerance_ms) {
        return count_matches(span_of(first), span_of(second), tolerance_ms);
      },
      "first"_a, "second"_a, "tolerance_ms"_a);
  module.def(
      "sorted_trains",
      [](const std::vector<Input1d>& trains) {
        return list_of(spans_of(trains), [](Train train) { return to_numpy(sorted_train(train)); });
      },
      "trains"_a);
  module.def(
      "van_rossum",
      [](const std::vector<Input1d>& trains, double tau_ms) {
        return to_numpy(without_gil([&] { return van_rossum(spans_of(trains), tau_ms); }));
      },
      "trains"_a, "tau_ms"_a);
  module.def(
      "psth_hz",
      [](const std::vector<Input1d>& trials, double start_ms, double stop_ms, double bin_ms) {
        return to_numpy(psth_hz(spans_of(trials), start_ms, stop_ms, bin_ms));
      },
      "trials"_a, "start_ms"_a, "stop_ms"_a, "bin_ms"_a);
}

}  // namespace avisim::bindings

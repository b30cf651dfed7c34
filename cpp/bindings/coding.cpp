#include <nanobind/stl/tuple.h>

#include "coding/decode.hpp"
#include "coding/rate_code.hpp"
#include "coding/reliability.hpp"
#include "coding/tracking.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

/// Views the pair of trains and intervals from `heard_trials`, which the caller keeps alive.
std::vector<StimulusTrials> trials_from(nb::handle responses) {
  using Trains = std::vector<std::vector<Input1d>>;
  // Without conversion, so that no view is of a temporary.
  const auto spikes = nb::cast<Trains>(responses[0], false);
  const auto intervals = nb::cast<std::vector<Input2d>>(responses[1]);
  std::vector<StimulusTrials> stimuli(spikes.size());
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    stimuli[i].trains = spans_of(spikes[i]);
    for (std::size_t trial = 0; trial < spikes[i].size(); ++trial) {
      stimuli[i].recorded.push_back({intervals.at(i)(trial, 0), intervals.at(i)(trial, 1)});
    }
  }
  return stimuli;
}

using RenditionRows = std::vector<std::tuple<std::size_t, std::size_t, double, double>>;

std::vector<Rendition> renditions_from(const RenditionRows& rows) {
  std::vector<Rendition> renditions;
  renditions.reserve(rows.size());
  for (const auto& [stimulus, syllable, onset_ms, offset_ms] : rows) {
    renditions.push_back({stimulus, syllable, {onset_ms, offset_ms}});
  }
  return renditions;
}

void write_information(nb::dict& target, const Information& found, const std::string& suffix) {
  target[("total_entropy" + suffix).c_str()] = found.total_entropy;
  target[("noise_entropy" + suffix).c_str()] = found.noise_entropy;
  target[("mi" + suffix).c_str()] = found.mi;
  target[("efficiency" + suffix).c_str()] = found.efficiency;
}

void bind_rate_code(nb::module_& module) {
  module.def("mean_rate_hz",
             [](nb::handle responses) { return mean_rate_hz(trials_from(responses)); });
  module.def("syllable_rates", [](nb::handle responses, const RenditionRows& rows) {
    return arrays_of(syllable_rates(trials_from(responses), renditions_from(rows)));
  });
  module.def("rate_code", [](nb::handle responses, const RenditionRows& rows, std::size_t n_bins,
                             bool from_zero, std::uint64_t seed) {
    const auto stimuli = trials_from(responses);
    RateCode code = without_gil(
        [&] { return rate_code(stimuli, renditions_from(rows), n_bins, from_zero, seed); });
    nb::dict metrics;
    metrics["selectivity"] = code.selectivity;
    write_information(metrics, code.plain, "");
    write_information(metrics, code.corrected, "_corrected");
    return nb::make_tuple(metrics, to_numpy(std::move(code.mean_rates_hz)), code.lowest_hz,
                          code.highest_hz, to_numpy(std::move(code.distribution)));
  });
}

void bind_timing(nb::module_& module) {
  module.def("even_odd_correlation", [](nb::handle responses, double bin_ms) {
    return even_odd_correlation(trials_from(responses), bin_ms);
  });
  module.def("cc_max", [](nb::handle responses, double bin_ms) {
    return cc_max(trials_from(responses), bin_ms);
  });
  module.def("psth_correlation", [](nb::handle responses, const std::vector<Input1d>& predictions,
                                    double bin_ms, bool smooth) {
    return psth_correlation(trials_from(responses), spans_of(predictions), bin_ms, smooth);
  });
  module.def("coherence", [](nb::handle responses, const std::vector<Input1d>& currents,
                             double frame_ms, double start_ms, std::size_t segment_frames) {
    const auto stimuli = trials_from(responses);
    const Inputs inputs{spans_of(currents), frame_ms, start_ms};
    return to_numpy(without_gil([&] { return coherence(stimuli, inputs, segment_frames); }));
  });
  module.def("level_and_slope", [](nb::handle responses, const std::vector<Input1d>& currents,
                                   double frame_ms, double start_ms, double bin_ms,
                                   const std::vector<std::size_t>& n_bins) {
    const auto stimuli = trials_from(responses);
    const Inputs inputs{spans_of(currents), frame_ms, start_ms};
    LevelAndSlope found =
        without_gil([&] { return level_and_slope(stimuli, inputs, bin_ms, n_bins); });
    const auto fields = [](Predictor& predictor) {
      return nb::make_tuple(predictor.r, predictor.lag_ms, arrays_of(std::move(predictor.binned)));
    };
    return nb::make_tuple(fields(found.level), fields(found.slope));
  });
  module.def("decode", [](nb::handle responses, double start_ms, double stop_ms, double tau_ms,
                          std::uint64_t seed) {
    const auto stimuli = trials_from(responses);
    Decoding out = without_gil([&] { return decode(stimuli, {start_ms, stop_ms}, tau_ms, seed); });
    return nb::make_tuple(out.accuracy, out.chance, out.p, to_numpy(std::move(out.confusion)));
  });
}

}  // namespace

void bind_coding(nb::module_& module) {
  bind_rate_code(module);
  bind_timing(module);
}

}  // namespace avisim::bindings

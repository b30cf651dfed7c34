#include "icx/active_engine.hpp"

#include "core/statistics.hpp"

namespace avisim {

std::vector<IcxResponse> active_responses(const Body& body, const CMCell& cell,
                                          const IcxRunSettings& settings, const IcxRuns& runs,
                                          std::optional<double> fixed_dt_ms,
                                          const RunControl& control) {
  runs.validate(body.synapses.size());
  const auto no_current = [](std::size_t) { return std::vector<double>{0}; };
  const Trials trials{.cells = {cell},
                      .cell_of_trial = std::vector<std::size_t>(runs.keys.size()),
                      .current_pa = no_current,
                      .frame_ms = settings.duration_ms(),
                      .describe = {}};
  const SimulationOptions options{.threshold_mv = kIcxSpikeMv,
                                  .record_voltage = true,
                                  .sample_ms = settings.dt_ms,
                                  .dt_ms = fixed_dt_ms};
  std::vector<IcxResponse> responses(runs.keys.size());
  const auto input_of = [&](std::size_t run) {
    return BodyInput{no_current(run), runs.arrivals_ms(run, settings)};
  };
  const auto keep = [&](std::size_t run, BodyResult found) {
    responses[run] = {median(found.soma.voltage_mv), found.soma.spikes_ms.size()};
    if (settings.traced) {
      found.voltages_mv.insert(found.voltages_mv.begin(), std::move(found.soma.voltage_mv));
      responses[run].voltages_mv = std::move(found.voltages_mv);
    }
  };
  run_branched(body, trials, input_of, keep, options, control);
  return responses;
}

}  // namespace avisim

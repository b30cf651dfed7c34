#include "icx/runs.hpp"

#include <algorithm>
#include <span>

#include "core/require.hpp"
#include "icx/iccl.hpp"

namespace avisim {

void IcxRuns::validate(std::size_t n_synapses) const {
  require(rows.size() == keys.size() * n_synapses && rates_hz.cols > 0 &&
              std::ranges::all_of(rows, [&](std::size_t row) { return row < rates_hz.rows; }),
          "each synapse needs a row of the rates in each run");
}

std::vector<std::vector<double>> IcxRuns::arrivals_ms(std::size_t run,
                                                      const IcxRunSettings& settings) const {
  constexpr std::size_t kMostInputSpikes = 20'000'000;
  std::vector<std::vector<double>> trains(rows.size() / keys.size());
  const auto [condition, repeat] = keys.at(run);
  std::size_t n_spikes = 0;
  for (std::uint32_t synapse = 0; synapse < trains.size(); ++synapse) {
    const auto rates =
        std::span(rates_hz.values)
            .subspan(rows[run * trains.size() + synapse] * rates_hz.cols, rates_hz.cols);
    const InputTrain train{settings.noise, settings.seed, {synapse, condition, repeat}};
    double sent_ms = 0;
    for (std::uint32_t n = 0; n < settings.max_spikes; ++n) {
      sent_ms += wait_for_spike_ms(rates, sent_ms, train.interval(n, n == 0));
      if (sent_ms + settings.delay_ms > settings.duration_ms()) {
        break;
      }
      trains[synapse].push_back(sent_ms + settings.delay_ms);
      require(++n_spikes <= kMostInputSpikes, "a run would send the synapses over ",
              kMostInputSpikes, " spikes; use lower rates, fewer synapses or a shorter sound");
    }
  }
  return trains;
}

}  // namespace avisim

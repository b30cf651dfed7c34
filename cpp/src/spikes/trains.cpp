#include "spikes/trains.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace avisim {

std::vector<double> sorted_train(std::span<const double> times_ms) {
  require_all_finite("a spike train", times_ms);
  std::vector<double> train(times_ms.begin(), times_ms.end());
  std::sort(train.begin(), train.end());
  return train;
}

Train spikes_within(Train train, double start_ms, double stop_ms) {
  const auto first = std::lower_bound(train.begin(), train.end(), start_ms - kEdgeSlackMs);
  return {first, std::lower_bound(first, train.end(), stop_ms - kEdgeSlackMs)};
}

std::size_t count_matches(Train first, Train second, double tolerance_ms) {
  std::size_t matches = 0;
  for (std::size_t i = 0, j = 0; i < first.size() && j < second.size();) {
    if (std::abs(first[i] - second[j]) <= tolerance_ms) {
      ++matches;
      ++i;
      ++j;
    } else {
      ++(first[i] < second[j] ? i : j);
    }
  }
  return matches;
}

std::vector<double> psth_hz(std::span<const Train> trials, double start_ms, double stop_ms,
                            double bin_ms) {
  require_within("bin_ms", bin_ms, 1e-3, 1e9);
  const double length_ms = stop_ms - start_ms;
  require_within("the length of the PSTH (ms)", length_ms, 1e-3, 1e9 * bin_ms);
  require(!trials.empty(), "a PSTH needs at least one trial");
  std::vector<double> rates(
      static_cast<std::size_t>(std::ceil((length_ms - kEdgeSlackMs) / bin_ms)));
  for (const Train& train : trials) {
    for (const double time_ms : spikes_within(train, start_ms, stop_ms)) {
      const double since_start = std::max(time_ms - start_ms + kEdgeSlackMs, 0.0);
      ++rates[std::min(static_cast<std::size_t>(since_start / bin_ms), rates.size() - 1)];
    }
  }
  for (std::size_t bin = 0; bin < rates.size(); ++bin) {
    const double width_ms = std::min(bin_ms, length_ms - static_cast<double>(bin) * bin_ms);
    rates[bin] *= 1000 / (width_ms * static_cast<double>(trials.size()));
  }
  return rates;
}

}  // namespace avisim

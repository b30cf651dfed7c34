#include "spikes/trains.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace avisim {
namespace {

// A time that lies on an edge but for rounding, such as 3 samples of 1/30 ms, is on that edge.
constexpr double kEdgeSlackMs = 1e-7;

}  // namespace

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
    for (const double time_ms : train) {
      const double since_start = time_ms - start_ms + kEdgeSlackMs;
      if (since_start >= 0 && since_start < length_ms) {
        ++rates[std::min(static_cast<std::size_t>(since_start / bin_ms), rates.size() - 1)];
      }
    }
  }
  for (std::size_t bin = 0; bin < rates.size(); ++bin) {
    const double width_ms = std::min(bin_ms, length_ms - static_cast<double>(bin) * bin_ms);
    rates[bin] *= 1000 / (width_ms * static_cast<double>(trials.size()));
  }
  return rates;
}

}  // namespace avisim

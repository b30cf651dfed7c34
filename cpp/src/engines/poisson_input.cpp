#include "engines/poisson_input.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

constexpr double kMostInputSpikes = 2e7;

/// A spike comes whenever the rate's integral has used up an exponential number.
std::vector<double> poisson_train(const std::vector<double>& expected, double frame_ms,
                                  RandomStream random) {
  std::vector<double> train;
  double due = -std::log(random.uniform());
  auto frame = expected.begin();
  while ((frame = std::upper_bound(frame, expected.end(), due)) != expected.end()) {
    const double within = (due - frame[-1]) / (frame[0] - frame[-1]);
    train.push_back((static_cast<double>(frame - expected.begin() - 1) + within) * frame_ms);
    due -= std::log(random.uniform());
  }
  return train;
}

}  // namespace

std::vector<std::vector<double>> poisson_trains(std::span<const double> current_pa, double frame_ms,
                                                double hz_per_pa, std::size_t n_trains,
                                                std::uint64_t seed, const std::string& trial_name) {
  // The expected count of one train's spikes, from the start to each edge of a frame.
  std::vector<double> expected = {0};
  for (const double each_pa : current_pa) {
    expected.push_back(expected.back() + std::max(hz_per_pa * each_pa, 0.0) * frame_ms / 1000);
  }
  const double n_spikes = expected.back() * static_cast<double>(n_trains);
  require(n_spikes <= kMostInputSpikes, trial_name, " would send the synapses ", n_spikes,
          " spikes, and the limit is ", kMostInputSpikes, "; use fewer synapses or shorter sounds");
  std::vector<std::vector<double>> trains;
  for (std::uint32_t train = 0; train < n_trains; ++train) {
    const RandomStream random(seed, Purpose::song_synapses, {stream_id(trial_name), train});
    trains.push_back(poisson_train(expected, frame_ms, random));
  }
  return trains;
}

}  // namespace avisim

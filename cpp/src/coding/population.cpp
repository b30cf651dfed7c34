#include "avisim/coding/population.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <set>

#include "coding/decode.hpp"
#include "coding/heard.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

// Each cell keeps the square of this in memory.
constexpr std::size_t kMostTrains = 600;

/// Each cell's squared distances over their mean, so that a high rate does not drown the others.
struct Distances {
  std::vector<std::vector<float>> of_cells;
  std::vector<std::size_t> n_trials, labels;

  /// Within each stimulus.
  std::vector<std::size_t> shuffled_trains(RandomStream random) const {
    std::vector<std::size_t> all;
    for (const std::size_t n : n_trials) {
      std::vector<std::size_t> own(n);
      std::iota(own.begin(), own.end(), all.size());
      random.shuffle(own);
      all.insert(all.end(), own.begin(), own.end());
    }
    return all;
  }

  void add_to(Matrix& sums, std::size_t cell, const std::vector<std::size_t>& trains) const {
    for (std::size_t i = 0; i < sums.rows; ++i) {
      const float* row = &of_cells[cell][trains[i] * sums.cols];
      for (std::size_t j = 0; j < sums.cols; ++j) {
        sums(i, j) += row[trains[j]];
      }
    }
  }
};

Distances distances_of(std::vector<std::vector<StimulusTrials>> cells, double tau_ms,
                       const RunControl& control) {
  const std::size_t n_stimuli = cells[0].size();
  Distances found{.n_trials =
                      std::vector(n_stimuli, std::max<std::size_t>(kMostTrains / n_stimuli, 2))};
  for (std::size_t k = 0; k < n_stimuli; ++k) {
    for (const std::vector<StimulusTrials>& cell : cells) {
      found.n_trials[k] = std::min(found.n_trials[k], cell[k].trains.size());
    }
    found.labels.insert(found.labels.end(), found.n_trials[k], k);
  }
  if (std::ranges::min(found.n_trials) < 2) {
    return {};
  }
  for (std::vector<StimulusTrials>& cell : cells) {
    for (std::size_t k = 0; k < n_stimuli; ++k) {
      cell[k].trains.resize(found.n_trials[k]);
    }
    const Matrix squares = squared_distances(cell, tau_ms);
    const double usual = std::max(mean(squares.values), 1e-12);
    std::ranges::transform(squares.values, std::back_inserter(found.of_cells.emplace_back()),
                           [&](double each) { return static_cast<float>(each / usual); });
    if (control.on_progress) {
      control.on_progress(0);
    }
  }
  return found;
}

/// The populations of one draw grow from one another.
Matrix accuracies(const Distances& distances, std::span<const std::size_t> sessions,
                  std::span<const std::size_t> sizes, std::uint64_t seed,
                  const RunControl& control) {
  Matrix found(kPopulationDraws, sizes.size());
  parallel_for(kPopulationDraws, control, [&](std::size_t draw) {
    const auto stream = [&](std::uint32_t kind, std::size_t id) {
      return RandomStream(seed, Purpose::decoding,
                          {kind, static_cast<std::uint32_t>(draw), static_cast<std::uint32_t>(id)});
    };
    std::vector<std::size_t> order(sessions.size());
    std::iota(order.begin(), order.end(), 0);
    stream(1, 0).shuffle(order);
    Matrix sums(distances.labels.size(), distances.labels.size());
    for (std::size_t size = 0, n = 0; size < sizes.size(); ++size) {
      for (; n < sizes[size]; ++n) {
        distances.add_to(sums, order[n], distances.shuffled_trains(stream(2, sessions[order[n]])));
      }
      found(draw, size) =
          accuracy_of(matched_to_templates(sums, distances.labels, distances.n_trials.size()));
    }
  });
  return found;
}

}  // namespace

std::optional<PopulationDecoding> decode_population(std::span<const PopulationCell> cells,
                                                    double tau_ms, std::uint64_t seed,
                                                    const RunControl& control) {
  require(!cells.empty(), "there are no cells; give one or more");
  require_positive("tau_ms", tau_ms);
  std::deque<HeardTrials> heard;
  std::vector<std::size_t> sessions;
  Interval window{0, std::numeric_limits<double>::infinity()};
  for (const PopulationCell& cell : cells) {
    require(cell.stimuli.size() == cells[0].stimuli.size(), "cell ", heard.size(), " has ",
            cell.stimuli.size(), " stimuli, and the first has ", cells[0].stimuli.size(),
            "; give all cells the same ones");
    window = window.overlap(heard.emplace_back(cell.stimuli).best_window().value_or(Interval()));
    sessions.push_back(cell.session);
  }
  if (cells[0].stimuli.size() < 2 || window.length_ms() <= 0) {
    return std::nullopt;
  }
  std::vector<std::vector<StimulusTrials>> used;
  std::ranges::transform(heard, std::back_inserter(used),
                         [&](const HeardTrials& each) { return each.covering(window); });
  const Distances distances = distances_of(std::move(used), tau_ms, control);
  if (distances.labels.empty()) {
    return std::nullopt;
  }
  PopulationDecoding found{
      .n_trials = distances.labels.size(), .start_ms = window.start_ms, .stop_ms = window.stop_ms};
  for (std::size_t size = 1; size < cells.size(); size *= 2) {
    found.sizes.push_back(size);
  }
  found.sizes.push_back(cells.size());
  found.shuffled_accuracy = found.accuracy =
      accuracies(distances, sessions, found.sizes, seed, control);
  if (std::set(sessions.begin(), sessions.end()).size() < cells.size()) {
    std::iota(sessions.begin(), sessions.end(), 0);
    found.shuffled_accuracy = accuracies(distances, sessions, found.sizes, seed, control);
  }
  return found;
}

}  // namespace avisim

#include "coding/decode.hpp"

#include <algorithm>
#include <limits>

#include "avisim/spikes/van_rossum.hpp"
#include "coding/kmeans.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"
#include "core/vectors.hpp"

namespace avisim {
namespace {

constexpr int kPermutations = 199;
constexpr double kTie = 1e-9;

/// A cluster stands for the stimulus that most of its trains answer, or the first of those that
/// tie.
Matrix voted_by_clusters(std::span<const std::size_t> clusters, std::span<const std::size_t> labels,
                         std::size_t k) {
  Matrix votes(k, k), confusion(k, k);
  for (std::size_t train = 0; train < labels.size(); ++train) {
    ++votes(clusters[train], labels[train]);
  }
  for (std::size_t cluster = 0; cluster < k; ++cluster) {
    const auto row = votes.row(cluster);
    const auto winner = static_cast<std::size_t>(std::ranges::max_element(row) - row.begin());
    for (std::size_t stimulus = 0; stimulus < k; ++stimulus) {
      confusion(stimulus, winner) += row[stimulus];
    }
  }
  return confusion;
}

}  // namespace

Matrix squared_distances(std::span<const StimulusTrials> stimuli, double tau_ms) {
  std::vector<Train> trains;
  for (const StimulusTrials& trials : stimuli) {
    trains.insert(trains.end(), trials.trains.begin(), trials.trains.end());
  }
  require(!trains.empty(), "there are no trains to decode");
  Matrix squares = van_rossum(trains, tau_ms);
  mutable_view(squares.values) = view(squares.values).square();
  return squares;
}

Matrix matched_to_templates(const Matrix& squares, std::span<const std::size_t> labels,
                            std::size_t n_stimuli) {
  // The squared distance to a mean of m trains is the mean of those to each, less the sum of those
  // among them over 2 m².
  Matrix sums(n_stimuli, labels.size()), confusion(n_stimuli, n_stimuli);
  std::vector<double> counts(n_stimuli), among(n_stimuli), distances(n_stimuli);
  for (std::size_t train = 0; train < labels.size(); ++train) {
    add_scaled(sums.row(labels[train]), 1, squares.row(train));
    ++counts[labels[train]];
  }
  for (std::size_t train = 0; train < labels.size(); ++train) {
    among[labels[train]] += sums(labels[train], train);
  }
  for (std::size_t train = 0; train < labels.size(); ++train) {
    if (counts[labels[train]] < 2) {
      continue;
    }
    for (std::size_t k = 0; k < n_stimuli; ++k) {
      const double own = k == labels[train] ? 1 : 0, m = counts[k] - own, sum = sums(k, train);
      distances[k] = m > 0 ? sum / m - (among[k] - 2 * own * sum) / (2 * m * m)
                           : std::numeric_limits<double>::infinity();
    }
    const double nearest = std::ranges::min(distances);
    const auto is_nearest = [&](double each) { return each <= nearest + kTie * (1 + nearest); };
    const auto n_tied = static_cast<double>(std::ranges::count_if(distances, is_nearest));
    for (std::size_t k = 0; k < n_stimuli; ++k) {
      confusion(labels[train], k) += is_nearest(distances[k]) ? 1 / n_tied : 0;
    }
  }
  return confusion;
}

double accuracy_of(const Matrix& confusion) {
  double right = 0;
  for (std::size_t k = 0; k < confusion.rows; ++k) {
    right += confusion(k, k);
  }
  return right / view(confusion.values).sum();
}

Decoding decode(std::span<const StimulusTrials> stimuli, Interval window, double tau_ms,
                std::uint64_t seed, Decoder decoder) {
  const std::size_t k = stimuli.size();
  std::vector<std::size_t> labels, clusters;
  for (std::size_t stimulus = 0; stimulus < k; ++stimulus) {
    labels.insert(labels.end(), stimuli[stimulus].trains.size(), stimulus);
  }
  const Matrix squares = squared_distances(stimuli, tau_ms);
  RandomStream random(seed, Purpose::decoding);
  if (decoder == Decoder::kmeans) {
    clusters = kmeans(squares, k, random);
  }
  const auto confusion = [&] {
    return decoder == Decoder::kmeans ? voted_by_clusters(clusters, labels, k)
                                      : matched_to_templates(squares, labels, k);
  };
  Decoding out{.confusion = confusion(), .start_ms = window.start_ms, .stop_ms = window.stop_ms};
  out.accuracy = accuracy_of(out.confusion);
  for (int permutation = 0; permutation < kPermutations; ++permutation) {
    random.shuffle(labels);
    const double share = accuracy_of(confusion());
    out.chance += share;
    out.p += share >= out.accuracy - kTie ? 1 : 0;
  }
  out.chance /= kPermutations;
  out.p /= kPermutations + 1;
  return out;
}

}  // namespace avisim

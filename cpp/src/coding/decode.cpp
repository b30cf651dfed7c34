#include "coding/decode.hpp"

#include "avisim/spikes/van_rossum.hpp"
#include "coding/kmeans.hpp"
#include "core/require.hpp"
#include "core/vectors.hpp"

namespace avisim {
namespace {

constexpr int kPermutations = 199;

Matrix votes_of(std::span<const std::size_t> clusters, std::span<const std::size_t> labels,
                std::size_t k) {
  Matrix votes(k, k);
  for (std::size_t train = 0; train < labels.size(); ++train) {
    ++votes(clusters[train], labels[train]);
  }
  return votes;
}

double winning_share(const Matrix& votes) {
  double winning = 0;
  for (std::size_t cluster = 0; cluster < votes.rows; ++cluster) {
    winning += view(votes.row(cluster)).maxCoeff();
  }
  return winning / view(votes.values).sum();
}

}  // namespace

Decoding decode(std::span<const StimulusTrials> stimuli, Interval window, double tau_ms,
                std::uint64_t seed) {
  const std::size_t k = stimuli.size();
  std::vector<Train> trains;
  std::vector<std::size_t> labels;
  for (std::size_t stimulus = 0; stimulus < k; ++stimulus) {
    for (const Train train : stimuli[stimulus].trains) {
      trains.push_back(spikes_within(train, window.start_ms, window.stop_ms));
      labels.push_back(stimulus);
    }
  }
  require(!trains.empty(), "there are no trains to decode");
  Matrix squares = van_rossum(trains, tau_ms);
  mutable_view(squares.values) = view(squares.values).square();
  RandomStream random(seed, Purpose::decoding);
  const std::vector<std::size_t> clusters = kmeans(squares, k, random);

  const Matrix votes = votes_of(clusters, labels, k);
  Decoding out{.accuracy = winning_share(votes),
               .confusion = Matrix(k, k),
               .start_ms = window.start_ms,
               .stop_ms = window.stop_ms};
  for (std::size_t cluster = 0; cluster < k; ++cluster) {
    const auto row = votes.row(cluster);
    const auto winner = static_cast<std::size_t>(std::ranges::max_element(row) - row.begin());
    for (std::size_t stimulus = 0; stimulus < k; ++stimulus) {
      out.confusion(stimulus, winner) += row[stimulus];
    }
  }
  for (int permutation = 0; permutation < kPermutations; ++permutation) {
    random.shuffle(labels);
    const double share = winning_share(votes_of(clusters, labels, k));
    out.chance += share;
    out.p += share >= out.accuracy ? 1 : 0;
  }
  out.chance /= kPermutations;
  out.p /= kPermutations + 1;
  return out;
}

}  // namespace avisim

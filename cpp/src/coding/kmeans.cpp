#include "coding/kmeans.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "core/vectors.hpp"

namespace avisim {
namespace {

constexpr int kRuns = 10;
constexpr int kMostPasses = 100;

std::size_t draw_by_weight(std::span<const double> weights, double total, RandomStream& random) {
  double left = random.uniform(0, total);
  std::size_t chosen = 0;
  while (chosen + 1 < weights.size() && (left -= weights[chosen]) > 0) {
    ++chosen;
  }
  return chosen;
}

/// Each point's nearest seed. There are fewer than k seeds if fewer points differ.
std::vector<std::size_t> seeded_clusters(const Matrix& squares, std::size_t k,
                                         RandomStream& random) {
  std::vector<std::size_t> cluster_of(squares.rows);
  const auto first = squares.row(random.below(squares.rows));
  std::vector<double> nearest(first.begin(), first.end());
  const int n_candidates = 2 + static_cast<int>(std::log(static_cast<double>(k)));
  for (std::size_t cluster = 1; cluster < k; ++cluster) {
    const double total = view(nearest).sum();
    if (total == 0) {
      break;
    }
    std::size_t seed = 0;
    double least = std::numeric_limits<double>::infinity();
    for (int i = 0; i < n_candidates; ++i) {
      const std::size_t candidate = draw_by_weight(nearest, total, random);
      if (const double cost = view(nearest).min(view(squares.row(candidate))).sum(); cost < least) {
        least = cost;
        seed = candidate;
      }
    }
    for (std::size_t point = 0; point < squares.rows; ++point) {
      if (squares(seed, point) < nearest[point]) {
        nearest[point] = squares(seed, point);
        cluster_of[point] = cluster;
      }
    }
  }
  return cluster_of;
}

/// A cluster's scatter is the sum of squared distances over its pairs, divided by its size.
class Clusters {
 public:
  Clusters(const Matrix& squares, std::size_t k, std::vector<std::size_t> cluster_of)
      : squares_(squares),
        cluster_of_(std::move(cluster_of)),
        sums_(k, squares.rows),
        pairs_(k),
        sizes_(k) {
    for (std::size_t point = 0; point < squares.rows; ++point) {
      change(cluster_of_[point], point, 1);
    }
  }

  /// Moves the point to the cluster where it adds least, and tells whether that is another.
  bool improve(std::size_t point) {
    const std::size_t home = cluster_of_[point];
    const double size = sizes_[home];
    if (size < 2) {
      return false;
    }
    const double saved = (sums_(home, point) - pairs_[home] / size) / (size - 1);
    double least = saved - 1e-9 * std::abs(saved) - 1e-12;
    std::size_t best = home;
    for (std::size_t other = 0; other < sizes_.size(); ++other) {
      const double added = (sums_(other, point) - scatter(other)) / (sizes_[other] + 1);
      if (other != home && added < least) {
        least = added;
        best = other;
      }
    }
    if (best != home) {
      change(home, point, -1);
      change(best, point, 1);
      cluster_of_[point] = best;
    }
    return best != home;
  }

  double total_scatter() const {
    double total = 0;
    for (std::size_t cluster = 0; cluster < sizes_.size(); ++cluster) {
      total += scatter(cluster);
    }
    return total;
  }

  const std::vector<std::size_t>& cluster_of() const { return cluster_of_; }

 private:
  double scatter(std::size_t cluster) const {
    return sizes_[cluster] > 0 ? pairs_[cluster] / sizes_[cluster] : 0;
  }

  void change(std::size_t cluster, std::size_t point, double sign) {
    pairs_[cluster] += sign * sums_(cluster, point);
    sizes_[cluster] += sign;
    mutable_view(sums_.row(cluster)) += sign * view(squares_.row(point));
  }

  const Matrix& squares_;
  std::vector<std::size_t> cluster_of_;
  /// From each cluster's members to each point.
  Matrix sums_;
  std::vector<double> pairs_;
  std::vector<double> sizes_;
};

}  // namespace

std::vector<std::size_t> kmeans(const Matrix& squared_distances, std::size_t k,
                                RandomStream& random) {
  std::vector<std::size_t> order(squared_distances.rows);
  std::iota(order.begin(), order.end(), 0);
  std::vector<std::size_t> best;
  double least = std::numeric_limits<double>::infinity();
  for (int run = 0; run < kRuns; ++run) {
    Clusters clusters(squared_distances, k, seeded_clusters(squared_distances, k, random));
    random.shuffle(order);
    bool moved = true;
    for (int pass = 0; moved && pass < kMostPasses; ++pass) {
      moved = false;
      for (const std::size_t point : order) {
        moved = clusters.improve(point) || moved;
      }
    }
    if (clusters.total_scatter() < least) {
      least = clusters.total_scatter();
      best = clusters.cluster_of();
    }
  }
  return best;
}

}  // namespace avisim

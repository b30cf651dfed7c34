// Where the search starts: the Gabors whose sketches best follow the recorded rate.

#include <numeric>

#include "infer/search.hpp"
#include "optimise/cma_es.hpp"

namespace avisim::infer {
namespace {

constexpr Index kDrawn = 4000, kPromising = 200, kPopulation = 24;
constexpr std::size_t kDescents = 12;
constexpr int kGenerations = 50;
constexpr double kSimilarCosine = 0.6, kSameCosine = 0.9;

/// A point has a Gabor, the logs of the drive's SD and of a time constant, and the adaptation, all
/// in SDs from their usual values.
constexpr Index kPointSize = kGaborSize + 3;

Vector values_at(const Vector& point) {
  Vector means(kPointSize);
  Vector sds(kPointSize);
  means << gabor_means(), std::log(60), std::log(7), 0.3;
  sds << 0.7 * gabor_sds(), 0.3, 0.3, 0.2;
  sds[kPhaseOverLags] = sds[kPhaseOverBands] = 2;
  return means + sds.cwiseProduct(point);
}

Gabor gabor_at(const Vector& point) { return values_at(point).head(kGaborSize); }

struct Sketcher {
  const Recording& data;
  const Grid& grid;
  const RunControl& control;

  std::vector<double> losses(const RowMatrix& points) const {
    std::vector<Sketch> sketches;
    for (const auto& point : points.rowwise()) {
      const Vector values = values_at(point);
      const Gabor gabor = values.head(kGaborSize);
      const auto size = [&](Index k) { return std::exp(std::clamp(values[k], -2.0, 8.0)); };
      sketches.push_back({grid.over_bands(gabor), grid.over_lags(gabor), size(kGaborSize),
                          size(kGaborSize + 1), values[kGaborSize + 2]});
    }
    std::vector<double> found = data.correlations(sketches, control);
    for (Index i = 0; double& loss : found) {
      Vector unusual = points.row(i++);
      unusual[kPhaseOverLags] = unusual[kPhaseOverBands] = 0;
      loss = 0.001 * unusual.squaredNorm() - loss;
    }
    return found;
  }

  /// Among the `n_best`, up to `most` whose RFs have a lower cosine than this with each other.
  std::vector<Vector> distinct(const RowMatrix& points, Index n_best, std::size_t most,
                               double cosine) const {
    std::vector<Index> order(to_size(points.rows()));
    std::iota(order.begin(), order.end(), 0);
    const std::vector<double> found = losses(points);
    std::ranges::stable_sort(order, {}, [&](Index i) { return found[to_size(i)]; });
    std::vector<Vector> kept;
    std::vector<RowMatrix> rfs;
    for (const Index i : std::span(order).first(to_size(n_best))) {
      const RowMatrix rf = grid.weights(gabor_at(points.row(i)));
      const auto differs = [&](const RowMatrix& other) {
        return rf.cwiseProduct(other).sum() < cosine;
      };
      if (kept.size() < most && std::ranges::all_of(rfs, differs)) {
        kept.emplace_back(points.row(i));
        rfs.push_back(rf);
      }
    }
    return kept;
  }
};

}  // namespace

std::vector<Gabor> starts_for(const Recording& data, const Grid& grid, std::size_t most,
                              std::uint64_t seed, const RunControl& control,
                              const std::function<void()>& advance) {
  const Sketcher sketcher{data, grid, control};
  RandomStream random(seed, Purpose::inference, {4, 0, 0});
  const std::vector<Vector> firsts = sketcher.distinct(standard_normals(kDrawn, kPointSize, random),
                                                       kPromising, kDescents, kSimilarCosine);
  RowMatrix ends(firsts.size(), kPointSize);
  for (Index i = 0; const Vector& first : firsts) {
    CmaEs descent(first, 0.3, kPopulation);
    for (int generation = 0; generation < kGenerations && !descent.has_converged(); ++generation) {
      const RowMatrix tried = descent.ask(random);
      descent.tell(tried, sketcher.losses(tried));
    }
    ends.row(i++) = descent.mean();
    advance();
  }
  std::vector<Gabor> starts;
  std::ranges::transform(sketcher.distinct(ends, ends.rows(), most, kSameCosine),
                         std::back_inserter(starts), gabor_at);
  return starts;
}

}  // namespace avisim::infer

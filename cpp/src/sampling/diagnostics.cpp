#include "sampling/diagnostics.hpp"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <numbers>
#include <numeric>

#include "core/require.hpp"
#include "core/statistics.hpp"
#include "linear/products.hpp"

namespace avisim {
namespace {

using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

/// Each value becomes the normal quantile of its rank. Ties, which rejections make, share theirs.
RowMatrix normal_scores(const RowMatrix& values) {
  const double* given = values.data();
  std::vector<Index> order(to_size(values.size()));
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index i) { return given[i]; });
  RowMatrix scores(values.rows(), values.cols());
  for (auto tie = order.begin(); tie != order.end();) {
    const auto end =
        std::find_if(tie, order.end(), [&](Index i) { return given[i] > given[*tie]; });
    const double rank = static_cast<double>((tie - order.begin()) + (end - order.begin()) + 1) / 2;
    const double share = (rank - 0.375) / (static_cast<double>(order.size()) + 0.25);
    const double score = std::numbers::sqrt2 * boost::math::erf_inv(2 * share - 1, InDoubles());
    for (; tie != end; ++tie) {
      scores.data()[*tie] = score;
    }
  }
  return scores;
}

struct Variances {
  explicit Variances(const RowMatrix& chains) {
    const Vector means = chains.rowwise().mean();
    const auto m = static_cast<double>(chains.rows());
    const auto n = static_cast<double>(chains.cols());
    centred = chains.colwise() - means;
    within = centred.squaredNorm() / (m * (n - 1));
    total = within * (n - 1) / n + (means.array() - means.mean()).square().sum() / (m - 1);
  }

  double r_hat() const { return std::min(std::sqrt(total / (within + 1e-300)), 1e6); }

  double correlation(Index lag) const {
    const Index n = centred.cols() - lag;
    const double sum = centred.leftCols(n).cwiseProduct(centred.rightCols(n)).sum();
    return lag == 0 ? 1 : 1 - (within - sum / static_cast<double>(centred.size())) / total;
  }

  RowMatrix centred;
  double within = 0;
  double total = 0;
};

/// Geyer's initial monotone sequence.
double effective_size(const Variances& chains) {
  double time = -1;
  double least_pair = 2;
  for (Index lag = 0; lag + 3 < chains.centred.cols(); lag += 2) {
    const double even = chains.correlation(lag);
    const double pair = even + chains.correlation(lag + 1);
    if (!(pair > 0)) {
      time += std::max(even, 0.0);
      break;
    }
    least_pair = std::min(least_pair, pair);
    time += 2 * least_pair;
  }
  const auto n = static_cast<double>(chains.centred.size());
  return n / std::max(time, 1 / std::log10(n));
}

}  // namespace

Mixing mixing_of(const Matrix& draws) {
  require(draws.rows > 0 && draws.cols >= 8, "R-hat needs 8 or more draws a chain");
  require_all_finite("the draws", draws.values);
  const Index half = to_index(draws.cols / 2);
  RowMatrix halves(2 * to_index(draws.rows), half);
  halves << view(draws).leftCols(half), view(draws).rightCols(half);
  if (halves.minCoeff() == halves.maxCoeff()) {
    return {1e6, 1};
  }
  const Variances bulk(normal_scores(halves));
  const Variances tails(normal_scores((halves.array() - median(draws.values)).abs()));
  return {std::max(bulk.r_hat(), tails.r_hat()), effective_size(bulk)};
}

}  // namespace avisim

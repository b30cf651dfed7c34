#include "quadratic/shuffle.hpp"

#include <utility>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "linear/decompose.hpp"

namespace avisim::quadratic {

double spectral_radius(const RowMatrix& symmetric) {
  const Index steps = std::min<Index>(symmetric.rows(), 40);
  const Products products;
  RandomStream random(0, Purpose::shuffles);
  Vector now = Vector::NullaryExpr(symmetric.rows(), [&] { return random.uniform(-1, 1); })
                   .eval()
                   .normalized();
  Vector before = Vector::Zero(now.size());
  RowMatrix small = RowMatrix::Zero(steps, steps);
  double link = 0;
  for (Index i = 0; i < steps; ++i) {
    Vector next = products.of(now.transpose(), symmetric).transpose();
    const double size = next.norm();
    small(i, i) = next.dot(now);
    next -= small(i, i) * now + link * before;
    link = next.norm();
    if (i + 1 == steps || !(link > 1e-10 * size)) {
      break;
    }
    small(i + 1, i) = small(i, i + 1) = link;
    before = std::exchange(now, next / link);
  }
  return spectrum_of(small).values.cwiseAbs().maxCoeff();
}

std::vector<double> shuffled_radii(const RowMatrix& j, std::uint32_t n_shuffles, std::uint64_t seed,
                                   const RunControl& control) {
  std::vector<double> radii(n_shuffles);
  parallel_for(n_shuffles, control, [&](std::size_t number) {
    RandomStream random(seed, Purpose::shuffles, {1, static_cast<std::uint32_t>(number), 0});
    std::vector<double> diagonal(j.diagonal().begin(), j.diagonal().end());
    std::vector<double> rest;
    for (Index row = 1; row < j.rows(); ++row) {
      rest.insert(rest.end(), &j(row, 0), &j(row, row));
    }
    random.shuffle(diagonal);
    random.shuffle(rest);
    RowMatrix shuffled(j.rows(), j.rows());
    for (Index row = 0, at = 0; row < j.rows(); ++row) {
      shuffled(row, row) = diagonal[to_size(row)];
      for (Index col = 0; col < row; ++col) {
        shuffled(row, col) = shuffled(col, row) = rest[to_size(at++)];
      }
    }
    radii[number] = spectral_radius(shuffled);
  });
  return radii;
}

}  // namespace avisim::quadratic

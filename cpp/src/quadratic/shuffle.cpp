#include "quadratic/shuffle.hpp"

#include <utility>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/vectors.hpp"
#include "linear/decompose.hpp"

namespace avisim::quadratic {
namespace {

/// A symmetric matrix in a quarter of the memory, whose reading is most of a shuffle's cost.
struct Packed {
  explicit Packed(const RowMatrix& symmetric)
      : diagonal(symmetric.diagonal().begin(), symmetric.diagonal().end()) {
    below.reserve(diagonal.size() * diagonal.size() / 2);
    for (Index row = 1; row < symmetric.rows(); ++row) {
      below.insert(below.end(), &symmetric(row, 0), &symmetric(row, row));
    }
  }

  Vector times(const Vector& given) const {
    const Eigen::VectorXf x = given.cast<float>();
    Eigen::VectorXf out = Eigen::VectorXf::Zero(x.size());
    for (Index row = 1; row < x.size(); ++row) {
      const Eigen::Map<const Eigen::VectorXf> left(&below[to_size(row * (row - 1) / 2)], row);
      out[row] += left.dot(x.head(row));
      out.head(row) += x[row] * left;
    }
    return out.cast<double>().array() + view(diagonal) * given.array();
  }

  std::vector<double> diagonal;
  /// Row after row.
  std::vector<float> below;
};

double radius_of(const Packed& matrix) {
  const Index n = std::ssize(matrix.diagonal);
  const Index steps = std::min<Index>(n, 40);
  RandomStream random(0, Purpose::shuffles);
  Vector now = Vector::NullaryExpr(n, [&] { return random.uniform(-1, 1); }).eval().normalized();
  Vector before = Vector::Zero(now.size());
  RowMatrix small = RowMatrix::Zero(steps, steps);
  double link = 0;
  for (Index i = 0; i < steps; ++i) {
    Vector next = matrix.times(now);
    const double size = next.norm();
    small(i, i) = next.dot(now);
    next -= small(i, i) * now + link * before;
    link = next.norm();
    if (i + 1 == steps || !(link > 1e-6 * size)) {
      break;
    }
    small(i + 1, i) = small(i, i + 1) = link;
    before = std::exchange(now, next / link);
  }
  return spectrum_of(small).values.cwiseAbs().maxCoeff();
}

}  // namespace

double spectral_radius(const RowMatrix& symmetric) { return radius_of(Packed(symmetric)); }

std::vector<double> shuffled_radii(const RowMatrix& j, std::uint32_t n_shuffles, std::uint64_t seed,
                                   const RunControl& control) {
  std::vector<double> radii(n_shuffles);
  const Packed packed(j);
  parallel_for(n_shuffles, control, [&](std::size_t number) {
    RandomStream random(seed, Purpose::shuffles, {1, static_cast<std::uint32_t>(number), 0});
    Packed shuffled = packed;
    random.shuffle(shuffled.diagonal);
    random.shuffle(shuffled.below);
    radii[number] = radius_of(shuffled);
  });
  return radii;
}

}  // namespace avisim::quadratic

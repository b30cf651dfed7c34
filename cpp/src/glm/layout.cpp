#include "glm/layout.hpp"

namespace avisim::glm {

Vector Layout::expanded(const Vector& x) const {
  Vector out(first_weight() + n_bands * n_basis);
  out.head(first_weight()) = x.head(first_weight());
  full(out) = weights(x);
  return out;
}

RowMatrix Layout::pulled(const Vector& x, const RowMatrix& columns) const {
  if (rank == 0) {
    return columns;
  }
  using Rows = Eigen::Map<RowMatrix, 0, Eigen::OuterStride<>>;
  const Index n = columns.cols();
  RowMatrix out = RowMatrix::Zero(size(), n);
  out.topRows(first_weight()) = columns.topRows(first_weight());
  products_.add(temporal(x), block(&columns(first_weight(), 0), n_basis, n_bands * n),
                block(&out(first_weight(), 0), rank, n_bands * n));
  for (Index j = 0; j < n_basis; ++j) {
    double* first = &out(first_weight() + rank * n_bands + j, 0);
    products_.add(spectral(x), columns.middleRows(first_weight() + j * n_bands, n_bands),
                  Rows(first, rank, n, Eigen::OuterStride<>(n_basis * n)));
  }
  return out;
}

RowMatrix Layout::pulled_twice(const Vector& x, const RowMatrix& symmetric) const {
  return rank == 0 ? symmetric : pulled(x, pulled(x, symmetric).transpose());
}

std::vector<Index> Layout::live_components(const Vector& x) const {
  std::vector<Index> live;
  for (Index component = 0; component < rank; ++component) {
    if (spectral(x).row(component).norm() * temporal(x).row(component).norm() > 1e-9) {
      live.push_back(component);
    }
  }
  return live;
}

}  // namespace avisim::glm

#pragma once

// Matrix products on the widest SIMD target. Eigen's own are compiled for the baseline alone.

#include <Eigen/Core>

#include "avisim/core/matrix.hpp"
#include "simd/kernels.hpp"

namespace avisim {

using Eigen::Index;
using Vector = Eigen::VectorXd;
template <class Real>
using RowsOf = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using RowMatrix = RowsOf<double>;

inline std::size_t to_size(Index n) { return static_cast<std::size_t>(n); }
inline Index to_index(std::size_t n) { return static_cast<Index>(n); }

inline Eigen::Map<const RowMatrix> view(const Matrix& matrix) {
  return {matrix.values.data(), to_index(matrix.rows), to_index(matrix.cols)};
}

inline Matrix plain(const RowMatrix& source) {
  Matrix matrix(to_size(source.rows()), to_size(source.cols()));
  matrix.values.assign(source.data(), source.data() + source.size());
  return matrix;
}

/// The matrix whose row k is the `cols` values from `signal[k]` on.
template <class Real>
auto sliding(const Real* signal, Index rows, Index cols) {
  return Eigen::Map<const RowsOf<Real>, 0, Eigen::OuterStride<>>(signal, rows, cols,
                                                                 Eigen::OuterStride<>(1));
}

class Products {
 public:
  const simd::Kernels& kernels() const { return *kernels_; }

  /// out += left * right, for views of stored values. The last two have contiguous rows.
  template <class Left, class Right, class Out>
  void add(const Left& left, const Right& right, Out&& out) const {
    using Real = typename Left::Scalar;
    const simd::Product<Real> product{to_size(left.rows()),
                                      to_size(right.cols()),
                                      to_size(left.cols()),
                                      left.data(),
                                      to_size(left.rowStride()),
                                      to_size(left.colStride()),
                                      right.data(),
                                      to_size(right.rowStride()),
                                      out.data(),
                                      to_size(out.rowStride())};
    if constexpr (std::is_same_v<Real, float>) {
      kernels_->add_float_product(product);
    } else {
      kernels_->add_product(product);
    }
  }

  template <class Left, class Right>
  auto of(const Left& left, const Right& right) const {
    using Out = RowsOf<typename Left::Scalar>;
    Out out = Out::Zero(left.rows(), right.cols());
    add(left, right, out);
    return out;
  }

  /// Adds rows' * rows to the lower triangle of `out`, and spoils the rest.
  template <class Rows, class Real>
  void add_gram(const Rows& rows, RowsOf<Real>& out) const {
    add_symmetric(rows, rows, out);
  }

  /// The same for left' * right, where that is symmetric.
  template <class Left, class Right, class Real>
  void add_symmetric(const Left& left, const Right& right, RowsOf<Real>& out) const {
    constexpr Index kPanel = 24;
    for (Index col = 0; col < left.cols(); col += kPanel) {
      const Index below = left.cols() - col;
      const Index width = std::min(kPanel, below);
      add(left.rightCols(below).transpose(), right.middleCols(col, width),
          out.block(col, col, below, width));
    }
  }

 private:
  const simd::Kernels* kernels_ = &simd::active_kernels();
};

}  // namespace avisim

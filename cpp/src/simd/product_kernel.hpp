#pragma once

// Thin and Toeplitz products, which a BLAS would first have to copy.

#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

namespace avisim::simd {

template <class Real, class Arch>
class ProductKernel {
 public:
  static void add(const Product<Real>& p) {
    if (p.cols < kLanes) {
      add_narrow(p);
    } else if (p.rows == 1) {
      add_columns<1, 8>(p, 0);
    } else if (p.rows == 2) {
      add_columns<2, 6>(p, 0);
    } else {
      add_columns<4, sizeof(Batch) == 64 ? 6 : 3>(p, 0);
    }
  }

 private:
  using Batch = xsimd::batch<Real, Arch>;
  static constexpr std::size_t kLanes = Batch::size;

  static void add_narrow(const Product<Real>& p) {
    for (std::size_t k = 0; k < p.depth; ++k) {
      for (std::size_t i = 0; i < p.rows; ++i) {
        const Real left = p.left[i * p.left_row_step + k * p.left_depth_step];
        for (std::size_t j = 0; j < p.cols; ++j) {
          p.out[i * p.out_step + j] += left * p.right[k * p.right_step + j];
        }
      }
    }
  }

  template <std::size_t Rows, std::size_t Batches>
  static void add_columns(const Product<Real>& p, std::size_t col) {
    for (; col + (Batches - 1) * kLanes < p.cols; col += Batches * kLanes) {
      add_rows<Rows, Batches>(p, 0, col);
    }
    if constexpr (Batches > 1) {
      add_columns<Rows, Batches - 1>(p, col);
    }
  }

  template <std::size_t Rows, std::size_t Batches>
  static void add_rows(const Product<Real>& p, std::size_t row, std::size_t col) {
    for (; row + Rows <= p.rows; row += Rows) {
      add_tile<Rows, Batches>(p, row, col);
    }
    if constexpr (Rows > 1) {
      add_rows<Rows - 1, Batches>(p, row, col);
    }
  }

  /// A last batch that would pass the row's end moves back, and adds only its new lanes.
  template <std::size_t Rows, std::size_t Batches>
  static void add_tile(const Product<Real>& p, std::size_t row, std::size_t col) {
    const std::size_t end = col + Batches * kLanes;
    const std::size_t back = end > p.cols ? end - p.cols : 0;
    const std::size_t last = end - kLanes - back;
    Batch sums[Rows][Batches];
#pragma GCC unroll 32
    for (std::size_t i = 0; i < Rows * Batches; ++i) {
      sums[i / Batches][i % Batches] = Batch(0);
    }
    const Real* left = p.left + row * p.left_row_step;
    const Real* right = p.right;
    for (std::size_t k = 0; k < p.depth; ++k, left += p.left_depth_step, right += p.right_step) {
#pragma GCC unroll 32
      for (std::size_t each = 0; each < Rows * Batches; ++each) {
        // The shorter side runs fastest, so that it alone has to stay in registers.
        const std::size_t i = Rows < Batches ? each % Rows : each / Batches;
        const std::size_t j = Rows < Batches ? each / Rows : each % Batches;
        const Real* from = right + (j + 1 < Batches ? col + j * kLanes : last);
        sums[i][j] =
            xsimd::fma(Batch(left[i * p.left_row_step]), Batch::load_unaligned(from), sums[i][j]);
      }
    }
    alignas(64) Real lanes[kLanes];
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      lanes[lane] = lane < back ? 0 : 1;
    }
    const auto is_new = Batch::load_aligned(lanes) > Batch(0);
#pragma GCC unroll 32
    for (std::size_t each = 0; each < Rows * Batches; ++each) {
      const std::size_t i = each / Batches;
      const std::size_t j = each % Batches;
      Real* to = p.out + (row + i) * p.out_step + (j + 1 < Batches ? col + j * kLanes : last);
      const Batch sum = j + 1 < Batches ? sums[i][j] : xsimd::select(is_new, sums[i][j], Batch(0));
      (Batch::load_unaligned(to) + sum).store_unaligned(to);
    }
  }
};

}  // namespace avisim::simd

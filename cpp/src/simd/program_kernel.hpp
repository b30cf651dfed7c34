#pragma once

#include <cmath>
#include <xsimd/xsimd.hpp>

#include "simd/instructions.hpp"

namespace avisim::simd {

/// Runs instructions on registers of kBlockVectors vectors each.
template <class Real, class Arch>
class ProgramKernel {
 public:
  /// Only the first `n_vectors` of each register are computed.
  static void run(Instructions program, Real* shared, Real* own, std::size_t n_vectors) {
    if (n_vectors == kBlockVectors) {
      run_each<true>(program, shared, own, n_vectors);
    } else {
      run_each<false>(program, shared, own, n_vectors);
    }
  }

  static XSIMD_INLINE Real* at(Operand operand, Real* shared, Real* own) {
    return ((operand & 1U) != 0 ? own : shared) + (operand >> 1U) * kBlockVectors * kWidth;
  }

 private:
  using Batch = xsimd::batch<Real, Arch>;
  static constexpr std::size_t kWidth = Batch::size;

  static XSIMD_INLINE Batch truth(xsimd::batch_bool<Real, Arch> holds) {
    return xsimd::select(holds, Batch(1), Batch(0));
  }

  /// exp(-z) is taken as 1 / (1 + z p). A state that grows does so by at most a factor of 3.
  template <bool kMean>
  static XSIMD_INLINE Batch eased(Batch z) {
    z = xsimd::clip(z, Batch(-1), Batch(Real(1e9)));
    const Batch sixth(Real(1) / 6), half(Real(0.5)), one(1);
    const Batch p = xsimd::fma(z, xsimd::fma(z, sixth, half), one);
    const Batch above = kMean ? xsimd::fma(z, xsimd::fma(z, sixth, Batch(Real(1) / 3)), half) : p;
    return above / xsimd::fma(z, p, one);
  }

  template <bool kWhole>
  static void run_each(Instructions program, Real* shared, Real* own, std::size_t n_vectors) {
    const std::size_t size = (kWhole ? kBlockVectors : n_vectors) * kWidth;
    for (const Instruction* next = program.first; next < program.first + program.size; ++next) {
      Real* const out = at(next->out, shared, own);
      const Real* const first = at(next->a, shared, own);
      const Real* const second = at(next->b, shared, own);
      const Real* const third = at(next->c, shared, own);
      const auto each = [&](auto function) {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < size; i += kWidth) {
          function(Batch::load_aligned(first + i), Batch::load_aligned(second + i),
                   Batch::load_aligned(third + i))
              .store_aligned(out + i);
        }
      };
      switch (next->op) {
        case Op::copy:
          each([](Batch a, Batch, Batch) { return a; });
          break;
        case Op::add:
          each([](Batch a, Batch b, Batch) { return a + b; });
          break;
        case Op::subtract:
          each([](Batch a, Batch b, Batch) { return a - b; });
          break;
        case Op::multiply:
          each([](Batch a, Batch b, Batch) { return a * b; });
          break;
        case Op::divide:
          each([](Batch a, Batch b, Batch) { return a / b; });
          break;
        case Op::multiply_add:
          each([](Batch a, Batch b, Batch c) { return xsimd::fma(a, b, c); });
          break;
        case Op::multiply_three:
          each([](Batch a, Batch b, Batch c) { return a * b * c; });
          break;
        case Op::minimum:
          each([](Batch a, Batch b, Batch) { return xsimd::min(a, b); });
          break;
        case Op::maximum:
          each([](Batch a, Batch b, Batch) { return xsimd::max(a, b); });
          break;
        case Op::less:
          each([](Batch a, Batch b, Batch) { return truth(a < b); });
          break;
        case Op::select:
          each([](Batch a, Batch b, Batch c) { return xsimd::select(a == Batch(0), c, b); });
          break;
        case Op::eased:
          each([](Batch a, Batch, Batch) { return eased<false>(a); });
          break;
        case Op::mean_eased:
          each([](Batch a, Batch, Batch) { return eased<true>(a); });
          break;
        default:
          run_rarer(next->op, first, second, out, size);
      }
    }
  }

  [[gnu::noinline]] static void run_rarer(Op op, const Real* first, const Real* second, Real* out,
                                          std::size_t size) {
    const auto each = [&](auto function) {
      for (std::size_t i = 0; i < size; i += kWidth) {
        function(Batch::load_aligned(first + i), Batch::load_aligned(second + i))
            .store_aligned(out + i);
      }
    };
    const auto one_by_one = [&](double (*function)(double)) {
      for (std::size_t i = 0; i < size; ++i) {
        out[i] = static_cast<Real>(function(first[i]));
      }
    };
    switch (op) {
      case Op::negation:
        return each([](Batch a, Batch) { return truth(a == Batch(0)); });
      case Op::equal:
        return each([](Batch a, Batch b) { return truth(a == b); });
      case Op::abs:
        return each([](Batch a, Batch) { return xsimd::abs(a); });
      case Op::floor:
        return each([](Batch a, Batch) { return xsimd::floor(a); });
      case Op::sqrt:
        return each([](Batch a, Batch) { return xsimd::sqrt(a); });
      case Op::exp:
        return each([](Batch a, Batch) { return xsimd::exp(a); });
      case Op::expm1:
        return each([](Batch a, Batch) { return xsimd::expm1(a); });
      case Op::log:
        return each([](Batch a, Batch) { return xsimd::log(a); });
      case Op::power:
        return each([](Batch a, Batch b) {
          return xsimd::select(b == Batch(0), Batch(1), xsimd::pow(a, b));
        });
      case Op::sin:
        return one_by_one(::sin);
      case Op::cos:
        return one_by_one(::cos);
      case Op::atan:
        return one_by_one(::atan);
      default:
        return one_by_one(::tanh);
    }
  }
};

}  // namespace avisim::simd

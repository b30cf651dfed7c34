#pragma once

#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

namespace avisim::simd {

/// exp, with x held within -80 and 60, where nothing is denormal or infinite. That spares it the
/// division and the special cases of xsimd's. Its relative error is under 1e-14.
template <class Arch>
[[gnu::always_inline]] inline xsimd::batch<double, Arch> bounded_exp(xsimd::batch<double, Arch> x) {
  using Batch = xsimd::batch<double, Arch>;
  x = xsimd::min(xsimd::max(x, Batch(-80.0)), Batch(60.0));
  // Adding this rounds to a whole number, and leaves that number's biased exponent in the low bits.
  const Batch shifter(0x1.8p52 + 1023);
  const Batch shifted = xsimd::fma(x, Batch(1.4426950408889634), shifter);
  const Batch rest = xsimd::fnma(shifted - shifter, Batch(0.6931471805599453), x);
  const Batch square = rest * rest;
  Batch even(1.0 / 3628800);
  Batch odd(1.0 / 39916800);
  constexpr double kEven[] = {1.0 / 40320, 1.0 / 720, 1.0 / 24, 1.0 / 2, 1};
  constexpr double kOdd[] = {1.0 / 362880, 1.0 / 5040, 1.0 / 120, 1.0 / 6, 1};
#pragma GCC unroll 5
  for (int i = 0; i < 5; ++i) {
    even = xsimd::fma(even, square, Batch(kEven[i]));
    odd = xsimd::fma(odd, square, Batch(kOdd[i]));
  }
  const auto power = xsimd::bitwise_cast<std::uint64_t>(shifted) << 52;
  return xsimd::fma(odd, rest, even) * xsimd::bitwise_cast<double>(power);
}

/// The same in single precision, for x within -50 and 60, with a relative error under 3e-7 where
/// counts matter.
template <class Arch>
[[gnu::always_inline]] inline xsimd::batch<float, Arch> bounded_exp(xsimd::batch<float, Arch> x) {
  using Batch = xsimd::batch<float, Arch>;
  x = xsimd::min(xsimd::max(x, Batch(-50.0F)), Batch(60.0F));
  const Batch shifter(0x1.8p23F + 127);
  const Batch shifted = xsimd::fma(x, Batch(1.44269504F), shifter);
  const Batch rest = xsimd::fnma(shifted - shifter, Batch(0.693147181F), x);
  const Batch square = rest * rest;
  Batch even = xsimd::fma(Batch(1.0F / 720), square, Batch(1.0F / 24));
  even = xsimd::fma(xsimd::fma(even, square, Batch(0.5F)), square, Batch(1.0F));
  Batch odd = xsimd::fma(Batch(1.0F / 120), square, Batch(1.0F / 6));
  odd = xsimd::fma(odd, square, Batch(1.0F));
  const auto power = xsimd::bitwise_cast<std::uint32_t>(shifted) << 23;
  return xsimd::fma(odd, rest, even) * xsimd::bitwise_cast<float>(power);
}

template <class Real, class Arch>
void expected_counts(const RateRequest<Real>& request, Real* counts, Real* totals,
                     double* moments) {
  using Batch = xsimd::batch<Real, Arch>;
  constexpr std::size_t kLanes = Batch::size;
  const std::size_t size = request.size;
  const std::size_t n_history = request.n_history;
  const Real* history = request.history;
  // Several batches at once hide the wait for each one's chain of products.
  const auto count_from = [&]<std::size_t Batches>(std::size_t t) {
    for (; t + Batches * kLanes <= size; t += Batches * kLanes) {
      Batch exponents[Batches];
#pragma GCC unroll 4
      for (std::size_t i = 0; i < Batches; ++i) {
        exponents[i] = Batch::load_unaligned(request.drive + t + i * kLanes);
      }
      for (std::size_t j = 0; j < n_history; ++j) {
        const Batch weight(request.weights[j]);
#pragma GCC unroll 4
        for (std::size_t i = 0; i < Batches; ++i) {
          const Batch value = Batch::load_unaligned(history + j * size + t + i * kLanes);
          exponents[i] = xsimd::fnma(weight, value, exponents[i]);
        }
      }
#pragma GCC unroll 4
      for (std::size_t i = 0; i < Batches; ++i) {
        const Batch count = bounded_exp(exponents[i]);
        Real* total = totals + t + i * kLanes;
        count.store_unaligned(counts + t + i * kLanes);
        (Batch::load_unaligned(total) + count).store_unaligned(total);
      }
    }
    return t;
  };
  const std::size_t whole = count_from.template operator()<1>(count_from.template operator()<4>(0));
  for (std::size_t t = whole; t < size; ++t) {
    Real exponent = request.drive[t];
    for (std::size_t j = 0; j < n_history; ++j) {
      exponent -= request.weights[j] * history[j * size + t];
    }
    counts[t] = bounded_exp(Batch(exponent)).get(0);
    totals[t] += counts[t];
  }
  for (std::size_t j = 0; j < n_history; ++j) {
    const Real* values = history + j * size;
    Batch sums[4] = {Batch(0), Batch(0), Batch(0), Batch(0)};
    const auto add = [&](std::size_t at, Batch& sum) {
      sum = xsimd::fma(Batch::load_unaligned(counts + at), Batch::load_unaligned(values + at), sum);
    };
    std::size_t t = 0;
    for (; t + 4 * kLanes <= size; t += 4 * kLanes) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i) {
        add(t + i * kLanes, sums[i]);
      }
    }
    for (; t < whole; t += kLanes) {
      add(t, sums[0]);
    }
    Real sum = xsimd::reduce_add(sums[0] + sums[1] + (sums[2] + sums[3]));
    for (; t < size; ++t) {
      sum += counts[t] * values[t];
    }
    moments[j] += sum;
  }
}

}  // namespace avisim::simd

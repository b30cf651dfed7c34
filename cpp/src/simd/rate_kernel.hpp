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

template <class Arch>
void expected_counts(const RateRequest& request, double* counts, double* totals, double* moments) {
  using Batch = xsimd::batch<double, Arch>;
  const auto [size, n_history, drive, history, weights] = request;
  const std::size_t whole = size - size % Batch::size;
  for (std::size_t t = 0; t < whole; t += Batch::size) {
    Batch exponent = Batch::load_unaligned(drive + t);
    for (std::size_t j = 0; j < n_history; ++j) {
      exponent =
          xsimd::fnma(Batch(weights[j]), Batch::load_unaligned(history + j * size + t), exponent);
    }
    const Batch count = bounded_exp(exponent);
    count.store_unaligned(counts + t);
    (Batch::load_unaligned(totals + t) + count).store_unaligned(totals + t);
  }
  for (std::size_t t = whole; t < size; ++t) {
    double exponent = drive[t];
    for (std::size_t j = 0; j < n_history; ++j) {
      exponent -= weights[j] * history[j * size + t];
    }
    counts[t] = bounded_exp(Batch(exponent)).get(0);
    totals[t] += counts[t];
  }
  for (std::size_t j = 0; j < n_history; ++j) {
    const double* values = history + j * size;
    Batch sums[2] = {Batch(0.0), Batch(0.0)};
    std::size_t t = 0;
    for (; t + 2 * Batch::size <= size; t += 2 * Batch::size) {
#pragma GCC unroll 2
      for (std::size_t half = 0; half < 2; ++half) {
        const std::size_t at = t + half * Batch::size;
        sums[half] = xsimd::fma(Batch::load_unaligned(counts + at),
                                Batch::load_unaligned(values + at), sums[half]);
      }
    }
    moments[j] += xsimd::reduce_add(sums[0] + sums[1]);
    for (; t < size; ++t) {
      moments[j] += counts[t] * values[t];
    }
  }
}

}  // namespace avisim::simd

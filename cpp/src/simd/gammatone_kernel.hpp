#pragma once

#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

namespace avisim::simd {

template <class Arch>
void gammatone_energy(const GammatoneBands& bands, const double* samples, const std::size_t* edges,
                      std::size_t n_segments, double* energy) {
  using Batch = xsimd::batch<double, Arch>;
  const Batch a1 = Batch::load_aligned(bands.a1);
  const Batch minus_a2 = -Batch::load_aligned(bands.a2);
  Batch zero[4];
  Batch first[4];
  Batch second[4];
  for (int stage = 0; stage < 4; ++stage) {
    zero[stage] = Batch::load_aligned(bands.zero[stage]);
    first[stage] = second[stage] = Batch(0.0);
  }
  // In digital silence the state would decay into denormals, which are very slow.
  const auto flush = [](Batch state) {
    return xsimd::select(xsimd::abs(state) < Batch(1e-100), Batch(0.0), state);
  };

  for (std::size_t segment = 0; segment < n_segments; ++segment) {
    Batch sum(0.0);
    for (std::size_t i = edges[segment]; i < edges[segment + 1]; ++i) {
      Batch signal(samples[i]);
      for (int stage = 0; stage < 4; ++stage) {
        const Batch output = signal + first[stage];
        first[stage] = xsimd::fnma(a1, output, xsimd::fma(zero[stage], signal, second[stage]));
        second[stage] = minus_a2 * output;
        signal = output;
      }
      sum = xsimd::fma(signal, signal, sum);
    }
    sum.store_unaligned(energy + segment * Batch::size);
    for (int stage = 0; stage < 4; ++stage) {
      first[stage] = flush(first[stage]);
      second[stage] = flush(second[stage]);
    }
  }
}

}  // namespace avisim::simd

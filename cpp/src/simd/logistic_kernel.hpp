#pragma once

#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"
#include "simd/rate_kernel.hpp"

namespace avisim::simd {

template <class Real, class Arch>
double logistic_cost(const LogisticRequest<Real>& request, Real* chances) {
  using Batch = xsimd::batch<Real, Arch>;
  constexpr std::size_t kLanes = Batch::size;
  Batch sum(0);
  const auto add = [&](const Real* logits, const Real* trials, const Real* spikes, Real* out) {
    const Batch one(1);
    const Batch z = Batch::load_unaligned(logits);
    const Batch small = bounded_exp(-xsimd::abs(z));
    (xsimd::select(z > Batch(0), one, small) / (one + small)).store_unaligned(out);
    const Batch softplus = xsimd::max(z, Batch(0)) + xsimd::log(one + small);
    sum += Batch::load_unaligned(trials) * softplus - Batch::load_unaligned(spikes) * z;
  };
  std::size_t t = 0;
  for (; t + kLanes <= request.size; t += kLanes) {
    add(request.logits + t, request.trials + t, request.spikes + t, chances + t);
  }
  // The last batch is filled up with frames that have no trials.
  Real last[4][kLanes] = {};
  for (std::size_t i = 0; t + i < request.size; ++i) {
    last[0][i] = request.logits[t + i];
    last[1][i] = request.trials[t + i];
    last[2][i] = request.spikes[t + i];
  }
  add(last[0], last[1], last[2], last[3]);
  for (std::size_t i = 0; t + i < request.size; ++i) {
    chances[t + i] = last[3][i];
  }
  return xsimd::reduce_add(sum);
}

}  // namespace avisim::simd

#pragma once

#include <xsimd/xsimd.hpp>

#include "simd/gate_kernel.hpp"
#include "simd/kernels.hpp"

namespace avisim::simd {

/// Each lane chooses a step, moves its gates to the middle of it, and then takes a Crank-Nicolson
/// step in the voltage. Lanes never mix, so a trial's result does not depend on its neighbours.
template <class Arch>
class CellKernel {
 public:
  static int step(CellLanes& cells, StepRequest request, Crossing* crossings) {
    if (request.channels == Channels::with_ks) {
      return run<Channels::with_ks>(cells, request, crossings);
    }
    return request.channels == Channels::with_klt
               ? run<Channels::with_klt>(cells, request, crossings)
               : run<Channels::usual>(cells, request, crossings);
  }

 private:
  using Gates = GateKernel<Arch>;
  using Batch = xsimd::batch<float, Arch>;
  using Whole = xsimd::batch<std::int32_t, Arch>;
  static constexpr int kWidth = Batch::size;

  /// What the passes of one step hand on.
  struct alignas(64) Plan {
    LaneValues current;
    /// From the middle of the last step to the middle of this one: its length, and V's rise.
    LaneValues span_ms, rise_mv;
    LaneValues fraction;
    std::int32_t row_offset[kMaxLanes];
  };

  template <Channels kChannels>
  static int run(CellLanes& cells, StepRequest request, Crossing* crossings) {
    Plan plan;
    Crossing* next = crossings;
    for (int step = 0; step < request.n_steps; ++step) {
      // Passes over independent batches, so that one's latency hides behind another's work.
      for (int lane = 0; lane < request.n_lanes; ++lane) {
        plan.current[lane] = cells.currents[lane][cells.slot[lane]];
      }
      for (int lane = 0; lane < request.n_lanes; lane += kWidth) {
        choose_step(cells, lane, plan);
      }
      for (int lane = 0; lane < request.n_lanes; lane += kWidth) {
        step_gates<kChannels>(cells, lane, plan);
      }
      for (int lane = 0; lane < request.n_lanes; lane += kWidth) {
        const Batch before = load(cells.v, lane);
        step_voltage<kChannels>(cells, lane, plan);
        next = note_crossings(cells, lane, before, request, next);
        step_clock(cells, lane, request.slot_ms);
      }
    }
    return static_cast<int>(next - crossings);
  }

  static XSIMD_INLINE Batch load(const float* values, int offset) {
    return Batch::load_aligned(values + offset);
  }

  static XSIMD_INLINE void choose_step(CellLanes& cells, int lane, Plan& plan) {
    const auto at = [lane](const float* values) { return load(values, lane); };
    const auto running = at(plan.current) < Batch(kEndOfTrial);
    const Batch current = xsimd::select(running, at(plan.current), Batch(0.0F));
    const Batch left = xsimd::select(running, at(cells.left_ms), Batch(0.0F));
    const Batch slope = (at(cells.ionic) + current) * at(cells.per_c);

    // Steps a ms. The error of a step grows with its square, and so this with the error's root.
    const Batch sodium = at(cells.sodium_rate);
    Batch wanted = xsimd::fma(Batch(kSodiumSlopeWeight), sodium, Batch(kSlopeWeight));
    wanted = xsimd::fma(wanted, xsimd::abs(slope), Batch(1.0F));
    wanted = xsimd::fma(Batch(kSodiumWeight), sodium, wanted);
    wanted = xsimd::fma(Batch(kMembraneWeight), at(cells.membrane_rate), wanted);
    const Batch pace =
        Gates::at_most(xsimd::sqrt(wanted) * at(cells.caution), at(cells.highest_pace));
    // Equal steps for the rest of the slot. The slack keeps rounding from adding one.
    const Batch n_steps = xsimd::to_float(xsimd::to_int(xsimd::fma(left, pace, Batch(0.999F))));
    // Rounded so that the clock, which subtracts it, is exact.
    const Batch step = left - (left - left / xsimd::max(n_steps, Batch(1.0F)));

    const Batch last_step = at(cells.step_ms);
    const Batch behind = at(cells.last_change);
    const Batch ahead = slope * step;
    const Batch span = Batch(0.5F) * (last_step + step);
    // The gates see V's mean over their span, which unequal steps and a new current move.
    const Batch offset =
        xsimd::fms(ahead, step, behind * last_step) / xsimd::fma(Batch(8.0F), span, Batch(1e-12F));
    Gates::locate(at(cells.v) + offset, plan.row_offset + lane, plan.fraction + lane);

    current.store_aligned(plan.current + lane);
    span.store_aligned(plan.span_ms + lane);
    (Batch(0.5F) * (ahead + behind)).store_aligned(plan.rise_mv + lane);
    step.store_aligned(cells.step_ms + lane);
  }

  template <Channels kChannels>
  static XSIMD_INLINE void step_gates(CellLanes& cells, int lane, const Plan& plan) {
    const float* rows[kWidth];
    for (int i = 0; i < kWidth; ++i) {
      rows[i] = cells.table[lane + i] + plan.row_offset[lane + i];
    }
    Gates::template step<kChannels, kMaxLanes>(
        rows, plan.fraction + lane,
        {plan.span_ms + lane, plan.rise_mv + lane, cells.na_m_per_mv + lane}, cells.gates + lane);
  }

  template <Channels kChannels>
  static XSIMD_INLINE void step_voltage(CellLanes& cells, int lane, const Plan& plan) {
    const auto at = [lane](const float* values) { return load(values, lane); };
    const auto [g_na, g_k, g_h] = Gates::template open<kChannels, kMaxLanes>(
        cells.gates + lane, {at(cells.g_na), at(cells.g_kht_m), at(cells.g_kht_n), at(cells.g_ka),
                             at(cells.g_klt), at(cells.g_h), at(cells.g_ks)});

    const Batch v = at(cells.v);
    Batch ionic = xsimd::fma(g_h, at(cells.e_h) - v, at(cells.g_l) * (at(cells.e_l) - v));
    ionic = xsimd::fma(g_na, at(cells.e_na) - v, ionic);
    ionic = xsimd::fma(g_k, at(cells.e_k) - v, ionic);
    const Batch g_total = at(cells.g_l) + g_h + g_na + g_k;
    const Batch step_over_c = at(cells.step_ms) * at(cells.per_c);
    const Batch change = step_over_c * (ionic + at(plan.current)) /
                         xsimd::fma(Batch(0.5F) * step_over_c, g_total, Batch(1.0F));
    const Batch next = v + change;

    next.store_aligned(cells.v + lane);
    change.store_aligned(cells.last_change + lane);
    xsimd::fnma(g_total, change, ionic).store_aligned(cells.ionic + lane);
    (g_na * at(cells.per_c)).store_aligned(cells.sodium_rate + lane);
    (g_total * at(cells.per_c)).store_aligned(cells.membrane_rate + lane);
    xsimd::min(next, at(cells.v_min)).store_aligned(cells.v_min + lane);
    xsimd::max(next, at(cells.v_max)).store_aligned(cells.v_max + lane);
  }

  static XSIMD_INLINE Crossing* note_crossings(const CellLanes& cells, int lane, Batch before,
                                               StepRequest request, Crossing* next) {
    const Batch threshold(request.threshold_mv);
    const Batch after = load(cells.v, lane);
    const auto crossed = (before < threshold) & (after >= threshold);
    if (xsimd::any(crossed)) [[unlikely]] {
      const Batch begin_ms = Batch(request.slot_ms) - load(cells.left_ms, lane);
      alignas(64) float within_ms[kWidth];
      xsimd::fma((threshold - before) / (after - before), load(cells.step_ms, lane), begin_ms)
          .store_aligned(within_ms);
      const std::uint64_t mask = crossed.mask();
      for (int i = 0; i < kWidth; ++i) {
        if ((mask >> i & 1U) != 0) {
          *next++ = {lane + i, cells.slot[lane + i], within_ms[i]};
        }
      }
    }
    return next;
  }

  static XSIMD_INLINE void step_clock(CellLanes& cells, int lane, float slot_ms) {
    const Batch left = load(cells.left_ms, lane) - load(cells.step_ms, lane);
    const auto within = left > Batch(0.0F);
    xsimd::select(within, left, Batch(slot_ms)).store_aligned(cells.left_ms + lane);
    const Whole moved = xsimd::to_int(xsimd::select(within, Batch(0.0F), Batch(1.0F)));
    (Whole::load_aligned(cells.slot + lane) + moved).store_aligned(cells.slot + lane);
  }
};

}  // namespace avisim::simd

#pragma once

#include <xsimd/xsimd.hpp>

#include "avisim/cells/gate_index.hpp"
#include "simd/kernels.hpp"
#include "simd/transpose.hpp"

namespace avisim::simd {

/// Crank-Nicolson for the voltage, then an exact exponential step for the gates at that voltage.
/// Lanes never mix, so a trial's result does not depend on its neighbours.
template <class Arch>
class CellKernel {
 public:
  static int step(CellLanes& cells, StepRequest request, Crossing* crossings) {
    return request.with_klt ? run<true>(cells, request, crossings)
                            : run<false>(cells, request, crossings);
  }

 private:
  using Batch = xsimd::batch<float, Arch>;
  static constexpr int kWidth = Batch::size;

  struct alignas(64) TablePlaces {
    std::int32_t row_offset[kMaxLanes];
    LaneValues fraction;
  };

  template <bool kWithKlt>
  static int run(CellLanes& cells, StepRequest request, Crossing* crossings) {
    const Batch threshold(request.threshold_mv);
    TablePlaces places;
    int n_crossings = 0;
    for (int step = 0; step < request.n_steps; ++step) {
      // Two passes over independent batches, so that one's latency hides behind another's work.
      for (int lane = 0; lane < request.n_lanes; lane += kWidth) {
        const Batch before = load(cells.v, lane);
        const Batch after = step_voltage<kWithKlt>(cells, lane);
        locate(after, lane, places);
        const auto crossed = (before < threshold) & (after >= threshold);
        if (xsimd::any(crossed)) [[unlikely]] {
          alignas(64) float part[kWidth];
          ((threshold - before) / (after - before)).store_aligned(part);
          const std::uint64_t mask = crossed.mask();
          for (int i = 0; i < kWidth; ++i) {
            if ((mask >> i & 1U) != 0) {
              crossings[n_crossings++] = {lane + i, part[i], step};
            }
          }
        }
      }
      for (int lane = 0; lane < request.n_lanes; lane += kWidth) {
        step_gates<kWithKlt>(cells, lane, places);
      }
    }
    return n_crossings;
  }

  static XSIMD_INLINE Batch load(const float* values, int offset) {
    return Batch::load_aligned(values + offset);
  }

  template <bool kWithKlt>
  static XSIMD_INLINE Batch step_voltage(CellLanes& cells, int lane) {
    const auto at = [lane](const float* values) { return load(values, lane); };
    const auto gate = [&](int index) { return at(cells.gate[index]); };
    const auto squared = [](Batch x) { return x * x; };

    const Batch g_na = squared(gate(kNaM)) * gate(kNaM) * (gate(kNaH) * at(cells.g_na));
    const Batch g_h = gate(kIhH) * at(cells.g_h);
    Batch g_k =
        xsimd::fma(squared(gate(kKhtM)), at(cells.g_kht_m), gate(kKhtN) * at(cells.g_kht_n));
    g_k = xsimd::fma(squared(squared(gate(kKaM))), gate(kKaH) * gate(kKaC) * at(cells.g_ka), g_k);
    if constexpr (kWithKlt) {
      g_k = xsimd::fma(squared(squared(gate(kKltM))), gate(kKltH) * at(cells.g_klt), g_k);
    }

    const Batch v = at(cells.v);
    Batch inward = xsimd::fma(at(cells.g_l), at(cells.e_l) - v, at(cells.current));
    inward = xsimd::fma(g_h, at(cells.e_h) - v, inward);
    inward = xsimd::fma(g_na, at(cells.e_na) - v, inward);
    inward = xsimd::fma(g_k, at(cells.e_k) - v, inward);
    const Batch g_total = at(cells.g_l) + g_h + g_na + g_k;
    const Batch next = v + inward / xsimd::fma(Batch(0.5F), g_total, at(cells.c_over_dt));

    next.store_aligned(cells.v + lane);
    xsimd::min(next, at(cells.v_min)).store_aligned(cells.v_min + lane);
    xsimd::max(next, at(cells.v_max)).store_aligned(cells.v_max + lane);
    return next;
  }

  static XSIMD_INLINE void locate(Batch v, int lane, TablePlaces& places) {
    constexpr float kMiddleRow = kTableReachMv * kRowsPerMv;
    const Batch position = v * Batch(kRowsPerMv);
    // Written as comparisons, which send a NaN to a row of the table too.
    Batch inside = xsimd::select(position > Batch(-kMiddleRow), position, Batch(-kMiddleRow));
    inside = xsimd::select(inside < Batch(kMiddleRow - 1), inside, Batch(kMiddleRow - 1));
    const Batch row = xsimd::to_float(xsimd::to_int(inside + Batch(kMiddleRow)));
    (inside - (row - Batch(kMiddleRow))).store_aligned(places.fraction + lane);
    xsimd::to_int(row * Batch(kRowFloats)).store_aligned(places.row_offset + lane);
  }

  static XSIMD_INLINE void relax(float* gate, Batch gain, Batch rate) {
    const Batch x = Batch::load_aligned(gate);
    (x + xsimd::fnma(rate, x, gain)).store_aligned(gate);
  }

  // Each lane reads its own table row. A transposition then turns rows into one batch a column,
  // which is several times cheaper than gathering each column.
  template <bool kWithKlt>
  static XSIMD_INLINE void step_gates(CellLanes& cells, int lane, const TablePlaces& places) {
    const float* rows[kWidth];
    for (int i = 0; i < kWidth; ++i) {
      rows[i] = cells.table[lane + i] + places.row_offset[lane + i];
    }

#pragma GCC unroll 4
    for (int column = 0; column < kMainColumns; column += kWidth) {
      Batch block[kWidth];
      for (int i = 0; i < kWidth; ++i) {
        block[i] = xsimd::fma(load(rows[i], kMainColumns + column),
                              Batch(places.fraction[lane + i]), load(rows[i], column));
      }
      transpose(block);
      for (int i = 0; i < kWidth; i += 2) {
        relax(cells.gate[(column + i) / 2] + lane, block[i], block[i + 1]);
      }
    }

    if constexpr (kWithKlt) {
      Batch block[kWidth > 2 * kKltColumns ? kWidth : 2 * kKltColumns];
      for (int column = 0; column < 2 * kKltColumns; column += kWidth) {
        for (int i = 0; i < kWidth; ++i) {
          block[column + i] = load(rows[i], 2 * kMainColumns + column);
        }
        transpose(block + column);
      }
      const Batch fraction = load(places.fraction, lane);
      const auto line = [&](int i) {
        return xsimd::fma(block[kKltColumns + i], fraction, block[i]);
      };
      relax(cells.gate[kKltM] + lane, line(0), line(1));
      relax(cells.gate[kKltH] + lane, line(2), line(3));
    }
  }
};

}  // namespace avisim::simd

#pragma once

#include <xsimd/xsimd.hpp>

#include "avisim/cells/gate_index.hpp"
#include "simd/kernels.hpp"
#include "simd/transpose.hpp"

namespace avisim::simd {

/// The gates of one CM cell in each lane, from their table.
template <class Arch>
struct GateKernel {
  using Batch = xsimd::batch<float, Arch>;
  static constexpr int kWidth = Batch::size;

  /// Written as a comparison, which also turns a NaN into the limit.
  static XSIMD_INLINE Batch at_most(Batch value, Batch limit) {
    return xsimd::select(value < limit, value, limit);
  }

  /// Writes where each lane's row of the table starts, and how far along that row V is.
  static XSIMD_INLINE void locate(Batch v, std::int32_t* row_offsets, float* fractions) {
    constexpr float kMiddleRow = kTableReachMv * kRowsPerMv;
    const Batch position = at_most(v * Batch(kRowsPerMv), Batch(kMiddleRow - 1));
    const Batch inside = xsimd::max(position, Batch(-kMiddleRow));
    const Batch row = xsimd::to_float(xsimd::to_int(inside + Batch(kMiddleRow)));
    (inside - (row - Batch(kMiddleRow))).store_aligned(fractions);
    xsimd::to_int(row * Batch(kRowFloats)).store_aligned(row_offsets);
  }

  /// The time over which the gates move, and how far V rises in it.
  struct Span {
    const float* length_ms;
    const float* rise_mv;
    const float* na_m_per_mv;
  };

  // Each lane reads its own table row. A transposition then turns rows into one batch a column,
  // which is several times cheaper than gathering each column.
  template <Channels kChannels, int kGateStride>
  static XSIMD_INLINE void step(const float* const* rows, const float* fractions, Span span,
                                float* gates) {
    const auto move = [&](int gate, Batch steady, Batch rate) {
      relax(gate, gates + std::ptrdiff_t{gate} * kGateStride, span, steady, rate);
    };
#pragma GCC unroll 4
    for (int column = 0; column < kMainColumns; column += kWidth) {
      Batch block[kWidth];
      for (int i = 0; i < kWidth; ++i) {
        block[i] = xsimd::fma(load(rows[i] + kMainColumns + column), Batch(fractions[i]),
                              load(rows[i] + column));
      }
      transpose(block);
#pragma GCC unroll 8
      for (int i = 0; i < kWidth; i += 2) {
        move((column + i) / 2, block[i], block[i + 1]);
      }
    }
    if constexpr (kChannels != Channels::usual) {
      constexpr int kFirstKltColumn = 2 * kMainColumns;
      Batch block[kWidth > 2 * kKltColumns ? kWidth : 2 * kKltColumns];
      for (int column = 0; column < 2 * kKltColumns; column += kWidth) {
        for (int i = 0; i < kWidth; ++i) {
          block[column + i] = load(rows[i] + kFirstKltColumn + column);
        }
        transpose(block + column);
      }
      const auto line = [&](int i) {
        return xsimd::fma(block[kKltColumns + i], load(fractions), block[i]);
      };
      move(kKltM, line(0), line(1));
      move(kKltH, line(2), line(3));
    }
    if constexpr (kChannels == Channels::with_ks) {
      alignas(64) float steady[kWidth], rate[kWidth];
      for (int i = 0; i < kWidth; ++i) {
        const float* own = rows[i] + kRowFloats - 4;
        steady[i] = own[0] + own[2] * fractions[i];
        rate[i] = own[1] + own[3] * fractions[i];
      }
      move(kSlowGate, load(steady), load(rate));
    }
  }

  /// The largest conductances going in, and the open ones coming out.
  struct Largest {
    Batch na, kht_m, kht_n, ka, klt, h, ks;
  };
  struct Open {
    Batch na, k, h;
  };

  template <Channels kChannels, int kGateStride>
  static XSIMD_INLINE Open open(const float* gates, const Largest& most) {
    const auto gate = [gates](std::ptrdiff_t index) { return load(gates + index * kGateStride); };
    const auto squared = [](Batch x) { return x * x; };
    Batch g_k = xsimd::fma(squared(gate(kKhtM)), most.kht_m, gate(kKhtN) * most.kht_n);
    g_k = xsimd::fma(squared(squared(gate(kKaM))), gate(kKaH) * gate(kKaC) * most.ka, g_k);
    if constexpr (kChannels != Channels::usual) {
      g_k = xsimd::fma(squared(squared(gate(kKltM))), gate(kKltH) * most.klt, g_k);
    }
    if constexpr (kChannels == Channels::with_ks) {
      g_k = xsimd::fma(gate(kSlowGate), most.ks, g_k);
    }
    return {squared(gate(kNaM)) * gate(kNaM) * (gate(kNaH) * most.na), g_k, gate(kIhH) * most.h};
  }

  static XSIMD_INLINE Batch load(const float* values) { return Batch::load_aligned(values); }

  static XSIMD_INLINE void relax(int gate, float* values, Span span, Batch steady, Batch rate) {
    // Padé's form of 1 - exp(-z) is good to z^5 / 720, and peaks here.
    const Batch z = xsimd::min(rate * load(span.length_ms), Batch(3.4F));
    if (gate == kNaM) {
      // So quick a gate forgets the start of its span, and follows a later voltage than the mean.
      const Batch lead_mv = z * load(span.rise_mv) * Batch(1.0F / 12);
      const Batch per_mv = xsimd::fnma(steady, steady, steady) * load(span.na_m_per_mv);
      steady = xsimd::fma(per_mv, at_most(xsimd::max(lead_mv, Batch(-1.0F)), Batch(1.0F)), steady);
    }
    const Batch share =
        z / xsimd::fma(z, xsimd::fma(z, Batch(1.0F / 12), Batch(0.5F)), Batch(1.0F));
    const Batch x = load(values);
    xsimd::fma(steady - x, share, x).store_aligned(values);
  }
};

}  // namespace avisim::simd

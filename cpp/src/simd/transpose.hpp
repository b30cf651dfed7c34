#pragma once

#include <xsimd/xsimd.hpp>

namespace avisim::simd {

template <class Arch>
XSIMD_INLINE void transpose(xsimd::batch<float, Arch>* rows) {
  xsimd::transpose(rows, rows + xsimd::batch<float, Arch>::size);
}

#if XSIMD_WITH_AVX512F
// xsimd transposes 16 x 16 floats through memory, which would take most of the cell kernel's time.
XSIMD_INLINE void transpose(xsimd::batch<float, xsimd::default_arch>* rows) {
  __m512 quads[16];
  for (int i = 0; i < 16; i += 4) {
    const __m512 low01 = _mm512_unpacklo_ps(rows[i], rows[i + 1]);
    const __m512 low23 = _mm512_unpacklo_ps(rows[i + 2], rows[i + 3]);
    const __m512 high01 = _mm512_unpackhi_ps(rows[i], rows[i + 1]);
    const __m512 high23 = _mm512_unpackhi_ps(rows[i + 2], rows[i + 3]);
    quads[i] = _mm512_shuffle_ps(low01, low23, 0x44);
    quads[i + 1] = _mm512_shuffle_ps(low01, low23, 0xEE);
    quads[i + 2] = _mm512_shuffle_ps(high01, high23, 0x44);
    quads[i + 3] = _mm512_shuffle_ps(high01, high23, 0xEE);
  }
  for (int i = 0; i < 4; ++i) {
    const __m512 low01 = _mm512_shuffle_f32x4(quads[i], quads[i + 4], 0x44);
    const __m512 low23 = _mm512_shuffle_f32x4(quads[i + 8], quads[i + 12], 0x44);
    const __m512 high01 = _mm512_shuffle_f32x4(quads[i], quads[i + 4], 0xEE);
    const __m512 high23 = _mm512_shuffle_f32x4(quads[i + 8], quads[i + 12], 0xEE);
    rows[i] = _mm512_shuffle_f32x4(low01, low23, 0x88);
    rows[i + 4] = _mm512_shuffle_f32x4(low01, low23, 0xDD);
    rows[i + 8] = _mm512_shuffle_f32x4(high01, high23, 0x88);
    rows[i + 12] = _mm512_shuffle_f32x4(high01, high23, 0xDD);
  }
}
#endif

}  // namespace avisim::simd

#pragma once

#include <xsimd/xsimd.hpp>

namespace avisim::simd {

template <class Arch>
XSIMD_INLINE void transpose(xsimd::batch<float, Arch>* rows) {
  xsimd::transpose(rows, rows + xsimd::batch<float, Arch>::size);
}

/// Reads four floats from each lane's row, at an offset that keeps them aligned, as four batches.
template <class Arch>
XSIMD_INLINE void load_quads(const float* const* rows, std::size_t offset,
                             xsimd::batch<float, Arch>* columns) {
  using Batch = xsimd::batch<float, Arch>;
  for (std::size_t i = 0; i < 4; ++i) {
#if XSIMD_WITH_AVX
    const auto pair = [&](std::size_t lane) {
      return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_load_ps(rows[lane] + offset)),
                                  _mm_load_ps(rows[lane + 4] + offset), 1);
    };
#endif
#if XSIMD_WITH_AVX512F
    columns[i] = _mm512_insertf32x8(_mm512_castps256_ps512(pair(i)), pair(i + 8), 1);
#elif XSIMD_WITH_AVX
    columns[i] = pair(i);
#else
    columns[i] = Batch::load_aligned(rows[i] + offset);
#endif
  }
  // Each group of four lanes is transposed by itself.
#if XSIMD_WITH_AVX
  const auto shuffled = []<int kMask>(Batch a, Batch b) -> Batch {
#if XSIMD_WITH_AVX512F
    return _mm512_shuffle_ps(a, b, kMask);
#else
    return _mm256_shuffle_ps(a, b, kMask);
#endif
  };
  const Batch low01 = shuffled.template operator()<0x44>(columns[0], columns[1]);
  const Batch high01 = shuffled.template operator()<0xEE>(columns[0], columns[1]);
  const Batch low23 = shuffled.template operator()<0x44>(columns[2], columns[3]);
  const Batch high23 = shuffled.template operator()<0xEE>(columns[2], columns[3]);
  columns[0] = shuffled.template operator()<0x88>(low01, low23);
  columns[1] = shuffled.template operator()<0xDD>(low01, low23);
  columns[2] = shuffled.template operator()<0x88>(high01, high23);
  columns[3] = shuffled.template operator()<0xDD>(high01, high23);
#else
  transpose(columns);
#endif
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

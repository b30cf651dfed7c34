#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace avisim::simd {

/// While it lives, this thread takes the tiniest numbers for 0. Every decay ends among them, and on
/// x86 they are very slow.
class WithoutDenormals {
#ifdef __SSE2__
 public:
  WithoutDenormals() { _mm_setcsr(before_ | kFlushBothWays); }
  ~WithoutDenormals() { _mm_setcsr(before_); }
  WithoutDenormals(const WithoutDenormals&) = delete;
  WithoutDenormals& operator=(const WithoutDenormals&) = delete;

 private:
  static constexpr unsigned kFlushBothWays = 0x8040;
  unsigned before_ = _mm_getcsr();
#endif
};

}  // namespace avisim::simd

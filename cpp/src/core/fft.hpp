#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <numbers>
#include <span>
#include <vector>

namespace avisim {

/// The least multiple of 4 that is at least n and has no prime factor above 5.
inline std::size_t fast_fft_size(std::size_t n) {
  for (std::size_t size = n < 4 ? 4 : (n + 3) / 4 * 4;; size += 4) {
    std::size_t rest = size;
    for (const std::size_t factor : {2U, 3U, 5U}) {
      while (rest % factor == 0) {
        rest /= factor;
      }
    }
    if (rest == 1) {
      return size;
    }
  }
}

inline std::vector<double> periodic_hann(std::size_t length) {
  std::vector<double> window(length);
  for (std::size_t i = 0; i < length; ++i) {
    const double phase = static_cast<double>(i) / static_cast<double>(length);
    window[i] = 0.5 - 0.5 * std::cos(2 * std::numbers::pi * phase);
  }
  return window;
}

/// Unnormalised transforms between its own two buffers. Use one object a thread.
class RealFft {
 public:
  explicit RealFft(std::size_t size);
  ~RealFft();
  RealFft(const RealFft&) = delete;
  RealFft& operator=(const RealFft&) = delete;

  std::span<double> signal();
  /// size / 2 + 1 bins.
  std::span<std::complex<double>> spectrum();
  void forward();
  /// Overwrites the spectrum too.
  void inverse();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace avisim

// The transform of the mechanisms that build without avisim, where no library can be counted on.

#include <algorithm>
#include <vector>

#include "core/fft.hpp"

namespace avisim {

struct RealFft::State {
  using Complex = std::complex<double>;

  std::vector<double> signal;
  std::vector<Complex> spectrum;
  /// The powers of exp(-2πi / size).
  std::vector<Complex> roots;

  explicit State(std::size_t size) : signal(size), spectrum(size / 2 + 1), roots(size) {
    for (std::size_t k = 0; k < size; ++k) {
      const double turns = static_cast<double>(k) / static_cast<double>(size);
      roots[k] = std::polar(1.0, -2 * std::numbers::pi * turns);
    }
  }

  /// Cooley and Tukey's method, on every `stride`th value from `first`.
  std::vector<Complex> transform(const std::vector<Complex>& values, std::size_t first,
                                 std::size_t stride) const {
    const std::size_t size = roots.size() / stride;
    if (size == 1) {
      return {values[first]};
    }
    std::size_t radix = 2;
    while (size % radix != 0) {
      ++radix;
    }
    std::vector<Complex> whole(size);
    for (std::size_t offset = 0; offset < radix; ++offset) {
      const std::vector<Complex> part = transform(values, first + offset * stride, stride * radix);
      for (std::size_t k = 0; k < size; ++k) {
        whole[k] += part[k % part.size()] * roots[offset * k % size * stride];
      }
    }
    return whole;
  }
};

RealFft::RealFft(std::size_t size) : state_(std::make_unique<State>(size)) {}
RealFft::~RealFft() = default;

std::span<double> RealFft::signal() { return state_->signal; }
std::span<std::complex<double>> RealFft::spectrum() { return state_->spectrum; }

void RealFft::forward() {
  const auto whole = state_->transform({state_->signal.begin(), state_->signal.end()}, 0, 1);
  std::copy_n(whole.begin(), state_->spectrum.size(), state_->spectrum.begin());
}

/// For a real signal, the inverse is the forward transform of the conjugate.
void RealFft::inverse() {
  const std::size_t size = state_->signal.size();
  std::vector<std::complex<double>> conjugate(size);
  for (std::size_t k = 0; k < size; ++k) {
    conjugate[k] = k <= size / 2 ? std::conj(state_->spectrum[k]) : state_->spectrum[size - k];
  }
  const auto whole = state_->transform(conjugate, 0, 1);
  for (std::size_t i = 0; i < size; ++i) {
    state_->signal[i] = whole[i].real();
  }
}

}  // namespace avisim

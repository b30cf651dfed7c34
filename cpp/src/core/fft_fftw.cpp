#include <fftw3.h>

#include <map>
#include <mutex>
#include <new>

#include "avisim/core/build_info.hpp"
#include "core/fft.hpp"

namespace avisim {
namespace {

template <class T>
using Buffer = std::unique_ptr<T, decltype(&fftw_free)>;

template <class T>
Buffer<T> allocate(std::size_t n) {
  Buffer<T> buffer(static_cast<T*>(fftw_malloc(n * sizeof(T))), &fftw_free);
  if (!buffer) {
    throw std::bad_alloc();
  }
  return buffer;
}

struct Plans {
  fftw_plan forward = nullptr;
  fftw_plan inverse = nullptr;
};

// FFTW's planner is not thread-safe, but running one plan on many buffers is. FFTW_ESTIMATE picks
// the same algorithm in every run, which measuring would not.
Plans plans_for(std::size_t size, double* signal, fftw_complex* spectrum) {
  static std::mutex planner;
  // Never destroyed: another thread may still be using a plan as the program ends.
  static auto& known = *new std::map<std::size_t, Plans>;
  const std::scoped_lock lock(planner);
  Plans& plans = known[size];
  if (plans.forward == nullptr) {
    const int n = static_cast<int>(size);
    plans = {.forward = fftw_plan_dft_r2c_1d(n, signal, spectrum, FFTW_ESTIMATE),
             .inverse = fftw_plan_dft_c2r_1d(n, spectrum, signal, FFTW_ESTIMATE)};
  }
  return plans;
}

}  // namespace

struct RealFft::State {
  std::size_t size;
  Buffer<double> signal = allocate<double>(size);
  Buffer<std::complex<double>> spectrum = allocate<std::complex<double>>(size / 2 + 1);
  Plans plans = plans_for(size, signal.get(), bins());

  explicit State(std::size_t n) : size(n) {}
  fftw_complex* bins() const { return reinterpret_cast<fftw_complex*>(spectrum.get()); }
};

RealFft::RealFft(std::size_t size) : state_(std::make_unique<State>(size)) {}
RealFft::~RealFft() = default;

std::span<double> RealFft::signal() { return {state_->signal.get(), state_->size}; }

std::span<std::complex<double>> RealFft::spectrum() {
  return {state_->spectrum.get(), state_->size / 2 + 1};
}

void RealFft::forward() {
  fftw_execute_dft_r2c(state_->plans.forward, state_->signal.get(), state_->bins());
}

void RealFft::inverse() {
  fftw_execute_dft_c2r(state_->plans.inverse, state_->bins(), state_->signal.get());
}

std::string fft_name() { return static_cast<const char*>(fftw_version); }

}  // namespace avisim

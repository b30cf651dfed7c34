#include <unsupported/Eigen/FFT>
#include <vector>

#include "avisim/core/build_info.hpp"
#include "core/fft.hpp"

namespace avisim {
namespace {

// Eigen keeps its plans and scratch space in this object.
Eigen::FFT<double>& this_threads_fft() {
  thread_local Eigen::FFT<double> fft = [] {
    Eigen::FFT<double> made;
    made.SetFlag(Eigen::FFT<double>::HalfSpectrum);
    made.SetFlag(Eigen::FFT<double>::Unscaled);
    return made;
  }();
  return fft;
}

}  // namespace

struct RealFft::State {
  std::vector<double> signal;
  std::vector<std::complex<double>> spectrum;

  explicit State(std::size_t size) : signal(size), spectrum(size / 2 + 1) {}
  Eigen::Index size() const { return static_cast<Eigen::Index>(signal.size()); }
};

RealFft::RealFft(std::size_t size) : state_(std::make_unique<State>(size)) {}
RealFft::~RealFft() = default;

std::span<double> RealFft::signal() { return state_->signal; }
std::span<std::complex<double>> RealFft::spectrum() { return state_->spectrum; }

void RealFft::forward() {
  this_threads_fft().fwd(state_->spectrum.data(), state_->signal.data(), state_->size());
}

void RealFft::inverse() {
  this_threads_fft().inv(state_->signal.data(), state_->spectrum.data(), state_->size());
}

std::string fft_name() { return "Eigen"; }

}  // namespace avisim

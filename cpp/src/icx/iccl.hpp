#pragma once

// Neurons of the owl's ICcl, tuned to frequency and ITD (Gorman et al. 2021).

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace avisim {

/// The b that gives the measured half-width of ITD tuning at a frequency. It is 0 near 9.885 kHz.
double iccl_sharpness(double freq_khz);

/// The response to a correlation between the ears, up to a factor. It is 0 at a correlation of -1.
double iccl_itd_response(double correlation, double sharpness);

/// From 0 to 1: (exp(b cos(2π f ITD)) - exp(-b)) / (exp(b) - exp(-b)), and its limit at b = 0.
double iccl_itd_tuning(double freq_khz, double itd_from_best_us, double sharpness);

struct IcclTuning {
  double best_khz = 5;
  double best_itd_us = 0;
  /// The SD of the Gaussian over frequency.
  double tuning_khz = 2;
  /// Without it, each tone's own `iccl_sharpness`.
  std::optional<double> sharpness;

  /// From 0 to 1.
  double response(double tone_khz, double itd_us) const;
};

/// The n-th of a stream of exponential numbers with mean 1.
double input_exponential(std::uint64_t seed, std::array<std::uint32_t, 3> ids, std::uint32_t n);

/// As NEURON's NetStim times them: with a `noise` of 0 the first spike is at 0 and the rest are
/// regular, and with 1 they are Poisson.
struct InputTrain {
  double noise = 0;
  std::uint64_t seed = 0;
  /// The source, the condition and the repeat.
  std::array<std::uint32_t, 3> ids{};

  /// The wait before a spike in mean intervals, by the stream's n-th number.
  double interval(std::uint32_t n, bool is_first) const;
};

/// How long after `from_ms` the integral of a rate has grown by `interval`, which may be never.
/// The rate is given in frames of `kIcclFrameMs`, and its last value holds from then on.
double wait_for_spike_ms(std::span<const double> rates_hz, double from_ms, double interval);

}  // namespace avisim

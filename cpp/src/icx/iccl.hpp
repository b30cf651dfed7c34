#pragma once

// Neurons of the owl's ICcl, tuned to frequency and ITD (Gorman et al. 2021).

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

namespace avisim {

/// The b that gives the measured half-width of ITD tuning at a frequency. It is 0 near 9.885 kHz.
double iccl_sharpness(double freq_khz);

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
  double rate_hz = 0;
  double noise = 0;
  std::uint64_t seed = 0;
  /// The source, the condition and the repeat.
  std::array<std::uint32_t, 3> ids{};

  /// The wait before spike n.
  double interval_ms(std::uint32_t n) const;
};

}  // namespace avisim

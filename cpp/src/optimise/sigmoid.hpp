#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

namespace avisim {

/// a, b, c, d and e of a / (1 + exp(-b (x - c))) + d + e x.
using Sigmoid = std::array<double, 5>;

inline double evaluate_sigmoid(std::span<const double> p, double x) {
  return p[0] / (1 + std::exp(-p[1] * (x - p[2]))) + p[3] + p[4] * x;
}

struct SigmoidBounds {
  Sigmoid low;
  Sigmoid high;
};

struct SigmoidFit {
  Sigmoid parameters{};
  double squared_error = 0;
};

/// The distinct least-squares minima within the bounds, from the best down. It scans b and c, with
/// a, d and e solved exactly, and refines the scan's best valleys. Nothing in it is random.
std::vector<SigmoidFit> sigmoid_minima(std::span<const double> x, std::span<const double> y,
                                       const SigmoidBounds& bounds);

inline SigmoidFit fit_sigmoid(std::span<const double> x, std::span<const double> y,
                              const SigmoidBounds& bounds) {
  return sigmoid_minima(x, y, bounds).front();
}

/// The nearest minimum downhill from `start`.
SigmoidFit refine_sigmoid(std::span<const double> x, std::span<const double> y,
                          const SigmoidBounds& bounds, const Sigmoid& start);

}  // namespace avisim

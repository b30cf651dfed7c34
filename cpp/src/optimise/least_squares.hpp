#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <vector>

namespace avisim {

/// A sum of squared residuals with its derivatives, gathered a residual at a time.
struct Residuals {
  explicit Residuals(std::size_t n_parameters)
      : slope(n_parameters), curvature(n_parameters * n_parameters) {}

  /// `slopes` are the residual's derivatives by the parameters at `places`, which must ascend.
  template <std::size_t N>
  void add(double residual, double weight, const std::array<std::size_t, N>& places,
           const std::array<double, N>& slopes) {
    squared_error += weight * residual * residual;
    for (std::size_t i = 0; i < N; ++i) {
      const double weighted = weight * slopes[i];
      slope[places[i]] += weighted * residual;
      for (std::size_t j = 0; j <= i; ++j) {
        curvature[places[i] * slope.size() + places[j]] += weighted * slopes[j];
      }
    }
  }

  double squared_error = 0;
  std::vector<double> slope;
  /// The lower triangle, by rows.
  std::vector<double> curvature;
};

struct ParameterBox {
  std::vector<double> low;
  std::vector<double> high;
};

struct Minimum {
  std::vector<double> parameters;
  double squared_error = 0;
};

/// The nearest minimum in the box downhill from `start`, by Levenberg and Marquardt's method.
/// The parameters should be of about the same scale. Equal bounds hold one fixed.
Minimum least_squares(const std::function<void(const std::vector<double>&, Residuals&)>& gather,
                      std::vector<double> start, const ParameterBox& box, int most_steps = 100);

}  // namespace avisim

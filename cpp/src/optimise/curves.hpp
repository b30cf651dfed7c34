#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "avisim/core/run_control.hpp"

namespace avisim {

/// The curves of Gorman et al. (2021), with their parameters in order.
enum class Curve : std::uint8_t {
  /// p0 + p1 x
  linear,
  /// p0 + p1 x + p2 x²
  quadratic,
  /// a / (1 + exp(-b (x - c))) + d + e x, within the authors' bounds
  sigmoid,
  /// slope max(0, x - threshold)
  rectified,
  /// a / (1 + exp(-b (x - c))), and 0 below a threshold
  gated_sigmoid,
};

/// Fewer leave no freedom for the sigmoid's leave-one-out fits.
inline constexpr std::size_t kFewestCurvePoints = 7;

std::vector<double> fit_curve(Curve curve, std::span<const double> x, std::span<const double> y);

double evaluate_curve(Curve curve, std::span<const double> parameters, double x);

struct CurveFit {
  std::vector<double> parameters;
  double squared_error = 0;
  /// NaN if y is constant.
  double adjusted_r2 = 0;
  double loo_mse = 0;
};

/// Each point is left out of a new fit, bounds included. With many points, that of the sigmoid
/// starts from every minimum of the whole data, and from the gap that the point leaves.
CurveFit assess_curve(Curve curve, std::span<const double> x, std::span<const double> y,
                      const RunControl& control);

/// The place of the fit with both the best adjusted R² and the least leave-one-out error, or -1.
/// It is also -1 unless some fit beats a constant, by more than noise does once in a hundred.
/// Of fits that are equal but for rounding, the earlier counts as the better.
int winner_of(std::span<const CurveFit> fits, std::span<const double> y);

}  // namespace avisim

#include "optimise/curves.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"
#include "optimise/sigmoid.hpp"

namespace avisim {
namespace {

constexpr double kSteepest = 18;
// With no more than this, leaving one point out can make a new minimum anywhere.
constexpr std::size_t kFewPoints = 40;

struct Points {
  std::vector<double> x;
  std::vector<double> y;
};

Points sorted_by_x(std::span<const double> x, std::span<const double> y) {
  std::vector<std::pair<double, double>> pairs;
  pairs.reserve(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    pairs.emplace_back(x[i], y[i]);
  }
  std::ranges::sort(pairs);
  Points points;
  for (const auto& [first, second] : pairs) {
    points.x.push_back(first);
    points.y.push_back(second);
  }
  return points;
}

/// By orthogonal polynomials. A term that the distinct values of x cannot fix is 0.
std::vector<double> fit_polynomial(std::span<const double> x, std::span<const double> y,
                                   bool quadratic) {
  const double centre = mean(x);
  const double level = mean(y);
  // The mean over the points of a function of x and y, each less its mean.
  const auto mean_of = [&](const auto& term) {
    double sum = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      sum += term(x[i] - centre, y[i] - level);
    }
    return sum / static_cast<double>(x.size());
  };
  const double spread = mean_of([](double u, double) { return u * u; });
  const bool varies = spread > 1e-24 * centre * centre;
  const double slope = varies ? mean_of([](double u, double v) { return u * v; }) / spread : 0;
  if (!quadratic) {
    return {level - slope * centre, slope};
  }
  const double skew = varies ? mean_of([](double u, double) { return u * u * u; }) / spread : 0;
  const auto bend = [&](double u) { return u * u - spread - skew * u; };
  const double power = mean_of([&](double u, double) { return bend(u) * bend(u); });
  const double curvature = varies && power > 1e-20 * spread * spread
                               ? mean_of([&](double u, double v) { return bend(u) * v; }) / power
                               : 0;
  const double tilt = slope - curvature * skew;
  return {level - tilt * centre + curvature * (centre * centre - spread),
          tilt - 2 * curvature * centre, curvature};
}

SigmoidBounds authors_bounds(std::span<const double> x, std::span<const double> y) {
  const auto [x_low, x_high] = std::ranges::minmax(x);
  const auto [y_low, y_high] = std::ranges::minmax(y);
  return {{0, -1, x_low - 5, y_low - 20, 0},
          {1.25 * (y_high - y_low), kSteepest, x_high + 5, y_high + 20, 1}};
}

std::vector<double> parameters_of(const SigmoidFit& fit) {
  return {fit.parameters.begin(), fit.parameters.end()};
}

std::vector<double> refit_sigmoid(const Points& rest, std::span<const SigmoidFit> minima,
                                  double left_out_x) {
  const SigmoidBounds bounds = authors_bounds(rest.x, rest.y);
  SigmoidFit best = refine_sigmoid(rest.x, rest.y, bounds, {0, kSteepest, left_out_x, 0, 0});
  for (const SigmoidFit& start : minima) {
    const SigmoidFit found = refine_sigmoid(rest.x, rest.y, bounds, start.parameters);
    best = found.squared_error < best.squared_error ? found : best;
  }
  return parameters_of(best);
}

/// The best threshold is a value of x, or else where the line through the points above it meets 0.
std::vector<double> fit_rectified(std::span<const double> x, std::span<const double> y) {
  const Points points = sorted_by_x(x, y);
  const double top = points.x.back();
  std::vector<double> best{0, top};
  double most_explained = 0;
  double n = 0;
  double sum_x = 0;
  double sum_xx = 0;
  double sum_y = 0;
  double sum_xy = 0;
  const auto consider = [&](double threshold) {
    const double product = sum_xy - threshold * sum_y;
    const double square = sum_xx - 2 * threshold * sum_x + n * threshold * threshold;
    if (product > 0 && square > 0 && product * product / square > most_explained) {
      most_explained = product * product / square;
      best = {product / square, top + threshold};
    }
  };
  for (std::size_t i = points.x.size(); i-- > 0;) {
    const double here = points.x[i] - top;
    ++n;
    sum_x += here;
    sum_xx += here * here;
    sum_y += points.y[i];
    sum_xy += here * points.y[i];
    // Far enough below the data, the line is as good as flat.
    const double below = i > 0 ? points.x[i - 1] - top : 1e6 * here - 1;
    consider(below);
    const double crossing = (sum_x * sum_xy - sum_xx * sum_y) / (n * sum_xy - sum_x * sum_y);
    if (crossing > below && crossing < here) {
      consider(crossing);
    }
  }
  return best;
}

std::vector<double> fit_gated_sigmoid(std::span<const double> x, std::span<const double> y) {
  const Points points = sorted_by_x(x, y);
  const double range = points.x.back() - points.x.front();
  const SigmoidBounds bounds{
      {0, 0, points.x.front() - range, 0, 0},
      {10 * std::max(std::ranges::max(y), 0.0), kSteepest, points.x.back() + range, 0, 0}};
  const auto above = [](const std::vector<double>& all, std::size_t cut) {
    return std::span<const double>(all).subspan(cut);
  };
  SigmoidFit best = fit_sigmoid(points.x, points.y, bounds);
  SigmoidFit latest = best;
  std::size_t best_cut = 0;
  double best_cost = 0;
  double cost = 0;
  for (std::size_t cut = 1; cut < x.size() && cost < best_cost + best.squared_error; ++cut) {
    cost += points.y[cut - 1] * points.y[cut - 1];
    if (points.x[cut] > points.x[cut - 1]) {
      latest =
          refine_sigmoid(above(points.x, cut), above(points.y, cut), bounds, latest.parameters);
      if (cost + latest.squared_error < best_cost + best.squared_error) {
        best = latest;
        best_cut = cut;
        best_cost = cost;
      }
    }
  }
  if (best_cut > 0) {
    latest = fit_sigmoid(above(points.x, best_cut), above(points.y, best_cut), bounds);
    best = latest.squared_error < best.squared_error ? latest : best;
  }
  const double threshold = best_cut > 0 ? std::midpoint(points.x[best_cut - 1], points.x[best_cut])
                                        : points.x.front() - range;
  return {best.parameters[0], best.parameters[1], best.parameters[2], threshold};
}

/// The p of the adjusted R², as the authors count it.
double freedom_of(Curve curve) {
  constexpr std::array<double, 5> kByCurve{1, 2, 4, 2, 4};
  return kByCurve[static_cast<std::size_t>(curve)];
}

/// How often noise would leave as little error, by the F test against a constant. That has a closed
/// form for 2 and for 4 degrees of freedom, and a curve with fewer counts as having the next.
double chance_of(const CurveFit& fit, std::span<const double> y) {
  const auto n = static_cast<double>(y.size());
  const double left = std::min(fit.squared_error / (n * variance(y)), 1.0);
  const bool few = fit.parameters.size() <= 3;
  const double half_rest = (n - (few ? 3 : 5)) / 2;
  return std::pow(left, half_rest) * (few ? 1 : 1 + half_rest * (1 - left));
}

}  // namespace

std::vector<double> fit_curve(Curve curve, std::span<const double> x, std::span<const double> y) {
  require(x.size() == y.size() && !x.empty(), "a fit needs as many x as y, and some of each");
  switch (curve) {
    case Curve::sigmoid:
      return parameters_of(fit_sigmoid(x, y, authors_bounds(x, y)));
    case Curve::rectified:
      return fit_rectified(x, y);
    case Curve::gated_sigmoid:
      return fit_gated_sigmoid(x, y);
    default:
      return fit_polynomial(x, y, curve == Curve::quadratic);
  }
}

double evaluate_curve(Curve curve, std::span<const double> p, double x) {
  switch (curve) {
    case Curve::sigmoid:
      return evaluate_sigmoid(p, x);
    case Curve::rectified:
      return p[0] * std::max(0.0, x - p[1]);
    case Curve::gated_sigmoid:
      return x < p[3] ? 0 : evaluate_sigmoid(Sigmoid{p[0], p[1], p[2], 0, 0}, x);
    default:
      return p[0] + x * (p[1] + (curve == Curve::quadratic ? p[2] * x : 0));
  }
}

CurveFit assess_curve(Curve curve, std::span<const double> x, std::span<const double> y,
                      const RunControl& control) {
  require(x.size() >= kFewestCurvePoints, "there are ", x.size(),
          " points; the fits need at least ", kFewestCurvePoints);
  require_all_finite("x", x);
  require_all_finite("y", y);
  CurveFit fit{.parameters = fit_curve(curve, x, y)};
  const auto minima = curve == Curve::sigmoid && x.size() > kFewPoints
                          ? sigmoid_minima(x, y, authors_bounds(x, y))
                          : std::vector<SigmoidFit>();
  std::vector<double> misses(x.size());
  parallel_for(x.size(), control, [&](std::size_t left_out) {
    Points rest{{x.begin(), x.end()}, {y.begin(), y.end()}};
    rest.x.erase(rest.x.begin() + static_cast<std::ptrdiff_t>(left_out));
    rest.y.erase(rest.y.begin() + static_cast<std::ptrdiff_t>(left_out));
    const auto refit = minima.empty() ? fit_curve(curve, rest.x, rest.y)
                                      : refit_sigmoid(rest, minima, x[left_out]);
    const double guess = evaluate_curve(curve, refit, x[left_out]);
    misses[left_out] = std::pow(guess - y[left_out], 2);
  });
  for (std::size_t i = 0; i < x.size(); ++i) {
    fit.squared_error += std::pow(evaluate_curve(curve, fit.parameters, x[i]) - y[i], 2);
  }
  const auto n = static_cast<double>(x.size());
  const bool varies = std::sqrt(variance(y)) > 1e-12 * std::abs(mean(y));
  fit.adjusted_r2 =
      varies ? 1 - fit.squared_error / (n * variance(y)) * (n - 1) / (n - freedom_of(curve) - 1)
             : std::numeric_limits<double>::quiet_NaN();
  fit.loo_mse = mean(misses);
  return fit;
}

int winner_of(std::span<const CurveFit> fits, std::span<const double> y) {
  constexpr double kRounding = 1e-12;
  constexpr double kChance = 0.01;
  std::size_t by_r2 = 0;
  std::size_t by_error = 0;
  for (std::size_t i = 1; i < fits.size(); ++i) {
    by_r2 = fits[i].adjusted_r2 > fits[by_r2].adjusted_r2 + kRounding ? i : by_r2;
    by_error = fits[i].loo_mse < fits[by_error].loo_mse - kRounding * variance(y) ? i : by_error;
  }
  const bool related = std::ranges::any_of(fits, [&](const CurveFit& fit) {
    return fit.adjusted_r2 > 0 && chance_of(fit, y) < kChance / static_cast<double>(fits.size());
  });
  return related && by_r2 == by_error ? static_cast<int>(by_r2) : -1;
}

}  // namespace avisim

#include "optimise/sigmoid.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/statistics.hpp"
#include "optimise/box_least_squares.hpp"
#include "optimise/small_matrix.hpp"

namespace avisim {
namespace {

constexpr double kSlopeRatio = 1.6;
// In units of the sigmoid's own width, 1 / b.
constexpr double kCentreSpacing = 0.8;
constexpr std::size_t kMostDataCentres = 200;
constexpr std::size_t kExtraValleys = 10;

/// The error as a function of b and c alone.
class Profile {
 public:
  Profile(std::span<const double> x, std::span<const double> y, const SigmoidBounds& bounds)
      : x_(x),
        level_(mean(y)),
        y_(y.begin(), y.end()),
        bounds_(bounds),
        linear_({bounds.low[0], bounds.low[3] - level_, bounds.low[4]},
                {bounds.high[0], bounds.high[3] - level_, bounds.high[4]}),
        step_(x.size()),
        residual_(x.size()) {
    for (std::size_t i = 0; i < x.size(); ++i) {
      y_[i] -= level_;
      gram_[1][1] += 1;
      gram_[1][2] += x[i];
      gram_[2][2] += x[i] * x[i];
      target_[1] += y_[i];
      target_[2] += x[i] * y_[i];
    }
    gram_[2][1] = gram_[1][2];
  }

  SigmoidFit at(double b, double c) {
    for (std::size_t i = 0; i < x_.size(); ++i) {
      const double power = std::min(-b * (x_[i] - c), 100.0);
      // Below this, the sum rounds to 1.
      step_[i] = power < -37 ? 1 : 1 / (1 + std::exp(power));
    }
    SmallVector<3> products{};
    double with_y = 0;
    for (std::size_t i = 0; i < x_.size(); ++i) {
      products[0] += step_[i] * step_[i];
      products[1] += step_[i];
      products[2] += step_[i] * x_[i];
      with_y += step_[i] * y_[i];
    }
    gram_[0] = products;
    gram_[1][0] = products[1];
    gram_[2][0] = products[2];
    target_[0] = with_y;
    const SmallVector<3> p = linear_.solve(gram_, target_);
    double squared_error = 0;
    for (std::size_t i = 0; i < x_.size(); ++i) {
      residual_[i] = p[0] * step_[i] + p[1] + p[2] * x_[i] - y_[i];
      squared_error += residual_[i] * residual_[i];
    }
    return {{p[0], b, c, p[1] + level_, p[2]}, squared_error};
  }

  /// Newton's method, damped in b and c until a step goes downhill.
  SigmoidFit refined(double b, double c) {
    SigmoidFit fit = at(b, c);
    double damping = 1e-4;
    for (int iteration = 0; iteration < 200; ++iteration) {
      const auto [slope, hessian, scale] = derivatives(fit.parameters);
      bool improved = false;
      while (!improved && damping < 1e12) {
        SmallMatrix<5> damped = hessian;
        for (std::size_t i = 0; i < scale.size(); ++i) {
          damped[i][i] += damping * scale[i];
        }
        damping *= 10;
        const auto uphill = solve_positive_definite(damped, slope);
        if (!uphill) {
          continue;
        }
        if (dot(slope, *uphill) <= 1e-12 * fit.squared_error) {
          return fit;
        }
        const SigmoidFit next = at(clamped(1, fit.parameters[1] - (*uphill)[1]),
                                   clamped(2, fit.parameters[2] - (*uphill)[2]));
        improved = next.squared_error < fit.squared_error;
        fit = improved ? next : fit;
      }
      if (!improved) {
        break;
      }
      damping = std::max(damping / 100, 1e-12);
    }
    return fit;
  }

  double clamped(std::size_t i, double value) const {
    return std::clamp(value, bounds_.low[i], bounds_.high[i]);
  }

 private:
  struct Derivatives {
    SmallVector<5> slope{};
    /// Its lower triangle.
    SmallMatrix<5> hessian{};
    /// What damping multiplies.
    SmallVector<5> scale{};
  };

  /// Of half the error at the last `at`, with the parameters that a bound holds taken out.
  Derivatives derivatives(const Sigmoid& p) const {
    const auto [a, b, c, d, e] = p;
    Derivatives out;
    SmallMatrix<5> bending{};
    for (std::size_t i = 0; i < x_.size(); ++i) {
      const double from_centre = x_[i] - c;
      const double first = step_[i] * (1 - step_[i]);
      const double second = a * first * (1 - 2 * step_[i]) * residual_[i];
      const SmallVector<5> gradient{step_[i], a * first * from_centre, -a * first * b, 1, x_[i]};
      for (std::size_t row = 0; row < p.size(); ++row) {
        out.slope[row] += residual_[i] * gradient[row];
        for (std::size_t column = 0; column <= row; ++column) {
          out.hessian[row][column] += gradient[row] * gradient[column];
        }
      }
      bending[1][0] += residual_[i] * first * from_centre;
      bending[2][0] -= residual_[i] * first * b;
      bending[1][1] += second * from_centre * from_centre;
      bending[2][1] -= second * b * from_centre + residual_[i] * a * first;
      bending[2][2] += second * b * b;
    }
    for (const std::size_t i : {1U, 2U}) {
      out.scale[i] = out.hessian[i][i] + std::abs(bending[i][i]);
    }
    for (std::size_t i = 0; i < p.size(); ++i) {
      out.hessian[i][i] *= 1 + 1e-13;
      add_scaled(out.hessian[i], 1, bending[i]);
    }
    for (std::size_t i = 0; i < p.size(); ++i) {
      const double slack = 1e-12 * (1 + std::abs(p[i]));
      if ((p[i] <= bounds_.low[i] + slack && out.slope[i] >= 0) ||
          (p[i] >= bounds_.high[i] - slack && out.slope[i] <= 0) || out.hessian[i][i] == 0) {
        for (std::size_t other = 0; other < p.size(); ++other) {
          out.hessian[i][other] = out.hessian[other][i] = other == i ? 1 : 0;
        }
        out.slope[i] = 0;
      }
    }
    return out;
  }

  std::span<const double> x_;
  double level_;
  std::vector<double> y_;
  const SigmoidBounds& bounds_;
  BoxLeastSquares linear_;
  SmallMatrix<3> gram_{};
  SmallVector<3> target_{};
  std::vector<double> step_;
  std::vector<double> residual_;
};

std::vector<double> slopes_to_scan(const SigmoidBounds& bounds, double range) {
  std::vector<double> slopes;
  for (double b : {bounds.high[1], bounds.low[1]}) {
    // A gentler sigmoid is a straight line over the data.
    for (int count = 0; b != 0 && (count < 2 || std::abs(b) * range > 0.5); ++count) {
      slopes.push_back(b);
      b /= kSlopeRatio;
    }
  }
  return slopes;
}

/// Evenly spaced, unless the sigmoid is so steep that only the gaps between the data matter.
std::vector<double> centres_to_scan(const Profile& profile, const SigmoidBounds& bounds, double b,
                                    std::span<const double> sorted_x) {
  const double width = 1 / std::abs(b);
  const double low = profile.clamped(2, sorted_x.front() - 6 * width);
  const double high = profile.clamped(2, sorted_x.back() + 6 * width);
  const std::size_t stride = 1 + sorted_x.size() / kMostDataCentres;
  const double n_even = std::max(std::ceil((high - low) / (kCentreSpacing * width)), 8.0);
  std::vector<double> centres;
  const std::size_t n_from_data = 2 * sorted_x.size() / stride;
  if (n_even < static_cast<double>(n_from_data + 40)) {
    for (int i = 0; i <= static_cast<int>(n_even); ++i) {
      centres.push_back(std::lerp(low, high, i / n_even));
    }
    return centres;
  }
  const auto add = [&](double c) {
    if (centres.empty() || c > centres.back() + 0.5 * kCentreSpacing * width) {
      centres.push_back(std::clamp(c, bounds.low[2], bounds.high[2]));
    }
  };
  add(sorted_x.front() - 2 * width);
  for (std::size_t i = 0; i < sorted_x.size(); i += stride) {
    add(sorted_x[i]);
    add(i + stride < sorted_x.size() ? std::midpoint(sorted_x[i], sorted_x[i + stride])
                                     : sorted_x.back() + 2 * width);
  }
  return centres;
}

bool is_better(const SigmoidFit& first, const SigmoidFit& second) {
  return first.squared_error < second.squared_error;
}

}  // namespace

std::vector<SigmoidFit> sigmoid_minima(std::span<const double> x, std::span<const double> y,
                                       const SigmoidBounds& bounds) {
  std::vector<double> sorted_x(x.begin(), x.end());
  std::ranges::sort(sorted_x);
  Profile profile(x, y, bounds);
  std::vector<SigmoidFit> starts;
  std::vector<SigmoidFit> other_valleys;
  for (const double b : slopes_to_scan(bounds, sorted_x.back() - sorted_x.front())) {
    std::vector<SigmoidFit> row;
    for (const double c : centres_to_scan(profile, bounds, b, sorted_x)) {
      row.push_back(profile.at(b, c));
    }
    const auto best = std::ranges::min_element(row, is_better);
    starts.push_back(*best);
    for (auto each = row.begin(); each != row.end(); ++each) {
      if (each != best && (each == row.begin() || is_better(*each, each[-1])) &&
          (each + 1 == row.end() || !is_better(each[1], *each))) {
        other_valleys.push_back(*each);
      }
    }
  }
  std::ranges::stable_sort(other_valleys, is_better);
  other_valleys.resize(std::min(other_valleys.size(), kExtraValleys));
  starts.insert(starts.end(), other_valleys.begin(), other_valleys.end());

  for (SigmoidFit& start : starts) {
    start = profile.refined(start.parameters[1], start.parameters[2]);
  }
  std::ranges::stable_sort(starts, is_better);
  const auto same = [](const SigmoidFit& better, const SigmoidFit& worse) {
    return worse.squared_error <= better.squared_error * (1 + 1e-8);
  };
  starts.erase(std::unique(starts.begin(), starts.end(), same), starts.end());
  return starts;
}

SigmoidFit refine_sigmoid(std::span<const double> x, std::span<const double> y,
                          const SigmoidBounds& bounds, const Sigmoid& start) {
  Profile profile(x, y, bounds);
  return profile.refined(profile.clamped(1, start[1]), profile.clamped(2, start[2]));
}

}  // namespace avisim

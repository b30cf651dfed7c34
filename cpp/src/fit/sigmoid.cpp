#include "fit/sigmoid.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>
#include <vector>

#include "core/vectors.hpp"
#include "fit/box_least_squares.hpp"

namespace avisim {
namespace {

using Vector5 = Eigen::Matrix<double, 5, 1>;
using Matrix5 = Eigen::Matrix<double, 5, 5>;

constexpr double kSlopeRatio = 1.6;
// In units of the sigmoid's own width, 1 / b.
constexpr double kCentreSpacing = 0.8;
constexpr std::size_t kMostDataCentres = 200;
constexpr std::size_t kExtraValleys = 10;

/// The error as a function of b and c alone.
class Profile {
 public:
  Profile(std::span<const double> x, std::span<const double> y, const SigmoidBounds& bounds)
      : x_(view(x)),
        level_(view(y).mean()),
        y_(view(y) - level_),
        bounds_(bounds),
        linear_({bounds.low[0], bounds.low[3] - level_, bounds.low[4]},
                {bounds.high[0], bounds.high[3] - level_, bounds.high[4]}) {
    gram_.bottomRightCorner<2, 2>() << static_cast<double>(x.size()), x_.sum(), x_.sum(),
        x_.square().sum();
    target_.tail<2>() << y_.sum(), (x_ * y_).sum();
  }

  SigmoidFit at(double b, double c) {
    step_ = 1 / (1 + (-b * (x_ - c)).max(-100.0).min(100.0).exp());
    gram_.row(0) << step_.square().sum(), step_.sum(), (step_ * x_).sum();
    gram_.col(0) = gram_.row(0).eval();
    target_[0] = (step_ * y_).sum();
    const Eigen::Vector3d p = linear_.solve(gram_, target_);
    residual_ = p[0] * step_ + p[1] + p[2] * x_ - y_;
    return {{p[0], b, c, p[1] + level_, p[2]}, residual_.square().sum()};
  }

  /// Newton's method, damped in b and c until a step goes downhill.
  SigmoidFit refined(double b, double c) {
    SigmoidFit fit = at(b, c);
    double damping = 1e-4;
    for (int iteration = 0; iteration < 200; ++iteration) {
      const auto [slope, hessian, scale] = derivatives(fit.parameters);
      bool improved = false;
      while (!improved && damping < 1e12) {
        const Eigen::LLT<Matrix5> factors(hessian + Matrix5((damping * scale).asDiagonal()));
        damping *= 10;
        if (factors.info() != Eigen::Success) {
          continue;
        }
        const Vector5 move = -factors.solve(slope);
        if (-slope.dot(move) <= 1e-12 * fit.squared_error) {
          return fit;
        }
        const SigmoidFit next =
            at(clamped(1, fit.parameters[1] + move[1]), clamped(2, fit.parameters[2] + move[2]));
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
    Vector5 slope;
    Matrix5 hessian;
    /// What damping multiplies.
    Vector5 scale;
  };

  /// Of half the error at the last `at`, with the parameters that a bound holds taken out.
  Derivatives derivatives(const Sigmoid& p) const {
    const auto [a, b, c, d, e] = p;
    Derivatives out{Vector5::Zero(), Matrix5::Zero(), Vector5::Zero()};
    Matrix5 bending = Matrix5::Zero();
    for (Eigen::Index i = 0; i < x_.size(); ++i) {
      const double from_centre = x_[i] - c;
      const double first = step_[i] * (1 - step_[i]);
      const double second = a * first * (1 - 2 * step_[i]) * residual_[i];
      const Vector5 gradient{step_[i], a * first * from_centre, -a * first * b, 1, x_[i]};
      out.slope += residual_[i] * gradient;
      out.hessian.noalias() += gradient * gradient.transpose();
      bending(1, 0) += residual_[i] * first * from_centre;
      bending(2, 0) -= residual_[i] * first * b;
      bending(1, 1) += second * from_centre * from_centre;
      bending(2, 1) -= second * b * from_centre + residual_[i] * a * first;
      bending(2, 2) += second * b * b;
    }
    out.scale.segment<2>(1) =
        out.hessian.diagonal().segment<2>(1) + bending.diagonal().segment<2>(1).cwiseAbs();
    out.hessian.diagonal() *= 1 + 1e-13;
    out.hessian += bending;  // The factorisation reads the lower triangle alone.
    for (std::size_t i = 0; i < p.size(); ++i) {
      const auto k = static_cast<Eigen::Index>(i);
      const double slack = 1e-12 * (1 + std::abs(p[i]));
      if ((p[i] <= bounds_.low[i] + slack && out.slope[k] >= 0) ||
          (p[i] >= bounds_.high[i] - slack && out.slope[k] <= 0) || out.hessian(k, k) == 0) {
        out.hessian.row(k).setZero();
        out.hessian.col(k).setZero();
        out.hessian(k, k) = 1;
        out.slope[k] = 0;
      }
    }
    return out;
  }

  Eigen::ArrayXd x_;
  double level_;
  Eigen::ArrayXd y_;
  const SigmoidBounds& bounds_;
  BoxLeastSquares linear_;
  Eigen::Matrix3d gram_;
  Eigen::Vector3d target_;
  Eigen::ArrayXd step_;
  Eigen::ArrayXd residual_;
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

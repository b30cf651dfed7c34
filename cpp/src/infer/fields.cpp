#include "infer/fields.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "avisim/core/error.hpp"
#include "optimise/least_squares.hpp"

namespace avisim::infer {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr Index kSmoothTerms = 5;
/// Mending milder misses, or straying freely from the move, loses RFs that are one band wide.
constexpr double kFaithfulCosine = 0.5, kPullToTheMove = 0.02;
constexpr double kFarthestSteps = 3;

Vector profile(const Eigen::Vector4d& gabor, const Eigen::ArrayXd& places) {
  const Eigen::ArrayXd offsets = places - gabor[0];
  const Eigen::ArrayXd exponents =
      -0.5 * (offsets / std::exp(std::clamp(gabor[1], -5.0, 8.0))).square();
  // The floor keeps the tails away from the denormal numbers, which are very slow.
  const Vector values = (exponents - exponents.maxCoeff()).max(-40.0).exp() *
                        (kTurn * gabor[2] * offsets + gabor[3]).cos();
  return values / (values.norm() + 1e-30);
}

std::vector<Vector> bumps(std::size_t n, double warp) {
  const Index n_bumps = std::min(kSmoothTerms, to_index(n));
  const Eigen::ArrayXd places =
      Eigen::ArrayXd::LinSpaced(to_index(n), 0, 1).pow(warp) * static_cast<double>(n_bumps);
  std::vector<Vector> found;
  for (Index k = 0; k < n_bumps; ++k) {
    found.emplace_back((-(places - (static_cast<double>(k) + 0.5)).square() / 0.6).exp());
    found.back().normalize();
  }
  return found;
}

}  // namespace

Gabor gabor_means() { return Gabor{15, std::log(5.5), 0.035, 0, 3.9, std::log(0.9), 0.4, 0}; }
Gabor gabor_sds() { return Gabor{7, 0.6, 0.03, 1e3, 2, 0.9, 0.6, 1e3}; }
Gabor gabor_steps() { return Gabor{1.5, 0.25, 0.008, 0.4, 0.3, 0.3, 0.12, 0.4}; }

Gabor parameters_of(const GaborRF& rf) {
  rf.validate();
  return Gabor{rf.latency_ms,        std::log(rf.sigma_t_ms),
               rf.omega_t_hz / 1000, rf.phase_t + (rf.amplitude < 0 ? kTurn / 2 : 0),
               rf.freq_hz / 1000,    std::log(rf.sigma_f_hz / 1000),
               rf.omega_f_per_khz,   rf.phase_f};
}

Vector Grid::over_bands(const Gabor& gabor) const {
  return profile(gabor.tail<4>(), Vector::Map(band_hz.data(), to_index(band_hz.size())) / 1000);
}

Vector Grid::over_lags(const Gabor& gabor) const {
  const double last_ms = frame_ms * static_cast<double>(n_lags - 1);
  return profile(gabor.head<4>(), Eigen::ArrayXd::LinSpaced(to_index(n_lags), 0, last_ms));
}

RowMatrix Grid::weights(const Gabor& gabor) const {
  return over_bands(gabor) * over_lags(gabor).transpose();
}

std::vector<RowMatrix> Grid::smooth_changes() const {
  std::vector<RowMatrix> changes;
  for (const Vector& spectral : bumps(band_hz.size(), 1)) {
    for (const Vector& temporal : bumps(n_lags, 0.7)) {
      changes.emplace_back(spectral * temporal.transpose());
    }
  }
  return changes;
}

std::vector<RowMatrix> Grid::slopes(const Gabor& gabor) const {
  std::vector<RowMatrix> found;
  for (Index k = 0; k < kGaborSize; ++k) {
    const Gabor nudge = 1e-3 * gabor_steps()[k] * Gabor::Unit(k);
    found.emplace_back((weights(gabor + nudge) - weights(gabor - nudge)) / (2 * nudge[k]));
  }
  return found;
}

Gabor Grid::moved(const Gabor& gabor, const Gabor& move) const {
  RowMatrix promised = weights(gabor);
  for (Index k = 0; const RowMatrix& slope : slopes(gabor)) {
    promised += move[k++] * slope;
  }
  promised.normalize();
  if (weights(gabor + move).cwiseProduct(promised).sum() > kFaithfulCosine) {
    return gabor + move;
  }
  const Gabor units = gabor_steps();
  const auto after = [&](const std::vector<double>& steps) -> Gabor {
    return gabor + Gabor::Map(steps.data()).cwiseProduct(units);
  };
  const auto gather = [&](const std::vector<double>& steps, Residuals& residuals) {
    const RowMatrix misses = weights(after(steps)) - promised;
    const std::vector<RowMatrix> by_parameter = slopes(after(steps));
    for (std::size_t k = 0; k < steps.size(); ++k) {
      residuals.add<1>(steps[k] - move[to_index(k)] / units[to_index(k)], kPullToTheMove, {k}, {1});
    }
    for (Index i = 0; i < misses.size(); ++i) {
      std::array<double, kGaborSize> by_step{};
      for (std::size_t k = 0; k < by_step.size(); ++k) {
        by_step[k] = by_parameter[k](i) * units[to_index(k)];
      }
      residuals.add(misses(i), 1, {0, 1, 2, 3, 4, 5, 6, 7}, by_step);
    }
  };
  const auto all = [](double value) { return std::vector(kGaborSize, value); };
  const ParameterBox box{all(-kFarthestSteps), all(kFarthestSteps)};
  return after(least_squares(gather, all(0), box).parameters);
}

std::optional<GaborRF> Grid::rf_of(const Gabor& gabor) const {
  const auto phase = [&](Index k) {
    const double turns = std::copysign(1, gabor[k - 1]) * gabor[k] / kTurn;
    return kTurn * (turns - std::floor(turns));
  };
  const GaborRF rf{.latency_ms = gabor[0],
                   .freq_hz = 1000 * gabor[4],
                   .sigma_t_ms = std::exp(gabor[1]),
                   .omega_t_hz = 1000 * std::abs(gabor[2]),
                   .sigma_f_hz = 1000 * std::exp(gabor[kLogBandwidth]),
                   .omega_f_per_khz = std::abs(gabor[6]),
                   .phase_t = phase(kPhaseOverLags),
                   .phase_f = phase(kPhaseOverBands)};
  try {
    rf.sample(band_hz, n_lags, frame_ms);
  } catch (const InputError&) {
    return std::nullopt;
  }
  return rf;
}

}  // namespace avisim::infer

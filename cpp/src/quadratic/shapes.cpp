#include "quadratic/shapes.hpp"

#include <algorithm>
#include <complex>
#include <numbers>

#include "core/require.hpp"
#include "optimise/evolution.hpp"

namespace avisim::quadratic {
namespace {

constexpr Index kParameters = 7;
constexpr double kTurn = 2 * std::numbers::pi;
constexpr double kDegrees = 360 / kTurn;

Shape shape_at(const double* unit, Grid grid) {
  const auto lags = static_cast<double>(grid.n_lags);
  const auto bands = static_cast<double>(grid.n_bands);
  const auto geometric = [](double low, double high, double share) {
    return low * std::exp(share * std::log(high / low));
  };
  // Two half turns of phase, so that none lies only at the cube's wall.
  return {std::lerp(-2, 0.8 * lags, unit[0]),
          geometric(1, 10, unit[1]),
          geometric(0.1 / lags, 0.5, unit[2]),
          0.4 * unit[3],
          kTurn * unit[4],
          std::lerp(-1, bands, unit[5]),
          geometric(0.4, 2 * bands, unit[6])};
}

/// Calls `take` with each lag's envelope and carrier.
template <class Take>
void over_lags(const Shape& shape, Index n_lags, const Take& take) {
  const auto first = static_cast<Index>(std::max(std::floor(shape.onset) + 1, 0.0));
  double t = static_cast<double>(first) - shape.onset;
  std::complex<double> carrier = std::polar(1.0, kTurn * shape.cycles * t + shape.phase);
  const std::complex<double> turn = std::polar(1.0, kTurn * shape.cycles);
  for (Index lag = first; lag < n_lags; ++lag, t += 1) {
    take(lag, std::exp((shape.order - 1) * std::log(t) - kTurn * shape.decay * t), carrier);
    carrier = {carrier.real() * turn.real() - carrier.imag() * turn.imag(),
               carrier.real() * turn.imag() + carrier.imag() * turn.real()};
  }
}

void write_temporal(const Shape& shape, Eigen::Ref<Eigen::RowVectorXd> out) {
  out.setZero();
  over_lags(shape, out.size(), [&](Index lag, double envelope, std::complex<double> carrier) {
    out[lag] = envelope * carrier.real();
  });
  out.normalize();
}

void write_spectral(const Shape& shape, Eigen::Ref<Eigen::RowVectorXd> out) {
  for (Index band = 0; band < out.size(); ++band) {
    const double offset = (static_cast<double>(band) - shape.band) / shape.band_sd;
    out[band] = offset * offset < 100 ? std::exp(-0.5 * offset * offset) : 0;
  }
  out.normalize();
}

/// |J - J'|² = |J|² - 2 Σ w (S'JS) + Σ w w (S·S)², and every S is an outer product.
class Misfit {
 public:
  Misfit(const RowMatrix& vectors, const Vector& values, Grid grid)
      : values_(values / values.norm()),
        grid_(grid),
        by_band_(grid.n_bands, values.size() * grid.n_lags),
        temporal_(values.size(), grid.n_lags),
        spectral_(values.size(), grid.n_bands),
        overlaps_(values.size(), values.size()),
        pulls_(values.size()),
        weights_(values.size()) {
    for (Index i = 0; i < values.size(); ++i) {
      by_band_.middleCols(i * grid.n_lags, grid.n_lags) =
          Eigen::Map<const RowMatrix>(&vectors(i, 0), grid.n_bands, grid.n_lags);
    }
  }

  double at(const Vector& x) {
    const Index n = values_.size();
    for (Index k = 0; k < n; ++k) {
      // Crossover and finite differences often leave a shape as it was.
      if (last_.size() == 0 ||
          x.segment<kParameters>(k * kParameters) != last_.segment<kParameters>(k * kParameters)) {
        update(k, shape_at(&x[k * kParameters], grid_));
      }
    }
    last_ = x;
    weights_.setZero();
    for (int sweep = 0; sweep < (n > 1 ? 12 : 1); ++sweep) {
      for (Index k = 0; k < n; ++k) {
        weights_[k] = std::max(weights_[k] + pulls_[k] - overlaps_.row(k).dot(weights_), 0.0);
      }
    }
    return 1 - 2 * weights_.dot(pulls_) + weights_.dot(overlaps_.lazyProduct(weights_));
  }

  /// Of the last `at`, for a J of unit norm.
  const Vector& weights() const { return weights_; }

 private:
  void update(Index k, const Shape& shape) {
    write_temporal(shape, temporal_.row(k));
    write_spectral(shape, spectral_.row(k));
    summed_.setZero(1, by_band_.cols());
    products_.add(spectral_.middleRows(k, 1), by_band_, summed_);
    pulls_[k] = 0;
    for (Index i = 0; i < values_.size(); ++i) {
      const double along =
          summed_.row(0).segment(i * grid_.n_lags, grid_.n_lags).dot(temporal_.row(k));
      pulls_[k] += values_[i] * along * along;
      if (i <= k || last_.size() > 0) {
        const double shared =
            temporal_.row(i).dot(temporal_.row(k)) * spectral_.row(i).dot(spectral_.row(k));
        overlaps_(i, k) = overlaps_(k, i) = shared * shared;
      }
    }
  }

  Vector values_;
  Grid grid_;
  RowMatrix by_band_;
  RowMatrix temporal_;
  RowMatrix spectral_;
  RowMatrix overlaps_;
  Vector pulls_;
  Vector weights_;
  RowMatrix summed_;
  Vector last_;
  Products products_;
};

}  // namespace

RowMatrix sampled(const Shape& shape, Grid grid) {
  Eigen::RowVectorXd temporal(grid.n_lags);
  Eigen::RowVectorXd spectral(grid.n_bands);
  write_temporal(shape, temporal);
  write_spectral(shape, spectral);
  return spectral.transpose() * temporal;
}

ShapeFit fit_shapes(const RowMatrix& vectors, const Vector& values, Grid grid, std::uint64_t seed,
                    const RunControl& control) {
  require(values.size() > 0 && values.minCoeff() > 0 && vectors.rows() == values.size() &&
              vectors.cols() == grid.n_bands * grid.n_lags,
          "give a positive eigenvalue for each feature");
  Misfit misfit(vectors, values, grid);
  RandomStream random(seed, Purpose::evolution);
  Vector best;
  WorkQueue queue(1);
  run_workers(queue, control, [&] {
    best = evolve([&](const Vector& x) { return misfit.at(x); }, kParameters * values.size(),
                  random, queue);
  });
  ShapeFit fit{.error = misfit.at(best)};
  for (Index k = 0; k < values.size(); ++k) {
    fit.shapes.push_back(shape_at(&best[k * kParameters], grid));
    fit.shapes.back().weight = misfit.weights()[k] * values.norm();
  }
  std::ranges::stable_sort(fit.shapes, std::greater<>(), &Shape::weight);
  return fit;
}

Relation relation_of(const Shape& first, const Shape& second, Grid grid) {
  const auto analytic = [&](const Shape& shape) {
    Eigen::VectorXcd out = Eigen::VectorXcd::Zero(grid.n_lags);
    over_lags(shape, grid.n_lags, [&](Index lag, double envelope, std::complex<double> carrier) {
      out[lag] = envelope * carrier;
    });
    return out.normalized().eval();
  };
  RowMatrix spectral(2, grid.n_bands);
  write_spectral(first, spectral.row(0));
  write_spectral(second, spectral.row(1));
  const double shared = spectral.row(0).dot(spectral.row(1));
  const Eigen::VectorXcd one = analytic(first);
  const Eigen::VectorXcd other = analytic(second);
  const std::complex<double> product = one.dot(other);
  const double contrast =
      std::abs(first.weight + second.weight * std::polar(1.0, 2 * std::arg(product))) /
      std::abs(first.weight + second.weight);
  return {shared * one.cwiseAbs().dot(other.cwiseAbs()), shared * std::abs(product),
          kDegrees * std::acos(contrast < 1 ? contrast : 1)};
}

double orientation_deg(const Shape& shape, Grid grid) {
  const RowMatrix s = sampled(shape, grid);
  const double across_bands = (s.bottomRows(grid.n_bands - 1) - s.topRows(grid.n_bands - 1)).norm();
  const double across_lags = (s.rightCols(grid.n_lags - 1) - s.leftCols(grid.n_lags - 1)).norm();
  return kDegrees * std::atan2(across_bands, across_lags);
}

}  // namespace avisim::quadratic

#include "avisim/nrf/nrf.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "avisim/core/error.hpp"
#include "core/random.hpp"
#include "nrf/network.hpp"

namespace avisim {
namespace {

TEST(Nrf, GradientsMatchFiniteDifferences) {
  using nrf::Layout;
  for (const Layout& layout : {Layout({.n_units = 5}, 6), Layout({.n_units = 0}, 6),
                               Layout({.adaptation = false}, 6), Layout({.n_units = 5}, 6, 4, 3)}) {
    RandomStream random(0, Purpose::network_fits);
    const auto normal = [&] { return random.normal(); };
    nrf::Network<double> network(layout);
    const RowMatrix features = RowMatrix::NullaryExpr(30, 6, normal);
    const Eigen::ArrayXd by_rate = Eigen::ArrayXd::NullaryExpr(30 * layout.n_cells, normal);
    const Eigen::ArrayXd parameters =
        Eigen::ArrayXd::NullaryExpr(network.layout().size, normal) / 2;
    Eigen::ArrayXd gradient = Eigen::ArrayXd::Zero(parameters.size());
    network.forward(parameters, features);
    network.backward(parameters, features, by_rate, gradient);
    for (Index i = 0; i < parameters.size(); ++i) {
      const auto loss = [&](double change) {
        Eigen::ArrayXd moved = parameters;
        moved[i] += change;
        return (network.forward(moved, features) * by_rate).sum();
      };
      EXPECT_NEAR(gradient[i], (loss(1e-6) - loss(-1e-6)) / 2e-6, 1e-6) << i;
    }
  }
}

TEST(Nrf, FindsTheLagOfASyntheticCellAndRefusesOtherBands) {
  RandomStream random(0, Purpose::white_noise);
  std::vector<GlmStimulus> data{{Matrix(1, 600), 0, {}}};
  std::vector<double> rates_hz(600, 10);
  for (std::size_t t = 0; t + 2 < rates_hz.size(); ++t) {
    data[0].values(0, t) = random.normal();
    rates_hz[t + 2] = 10 + 200 * std::max(data[0].values(0, t), 0.0);
  }
  for (std::uint32_t trial = 0; trial < 5; ++trial) {
    data[0].trials.push_back({poisson_spikes(rates_hz, 5, 0, 0, trial), 0, 3000});
  }
  const NrfFit fit = fit_nrf(data, {5, 1, 4, 2}, {.n_fits = 8});
  ASSERT_FALSE(fit.units.empty());
  EXPECT_GT(fit.units[0].sign * fit.units[0].strf(0, 2), 0.9);
  EXPECT_GT(score_nrf(fit.model, data), 0.5);
  EXPECT_GT(std::abs(local_strf(fit.model, data[0].values, 300)(0, 2)), 0);
  EXPECT_THROW(predict_nrf(fit.model, Matrix(2, 10)), InputError);
}

}  // namespace
}  // namespace avisim

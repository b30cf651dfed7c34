#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "cable/solver.hpp"
#include "core/random.hpp"
#include "fit/curves.hpp"
#include "fit/layers.hpp"
#include "icx/passive_engine.hpp"

namespace avisim {
namespace {

using std::numbers::pi;

constexpr double kRa = 100;
constexpr double kLeak = 0.001;

Cable cylinder(double length_um, double diam_um, std::size_t nseg) {
  return {.arc_um = {0, length_um}, .diam_um = {diam_um, diam_um}, .nseg = nseg, .g_pas = kLeak};
}

/// Of a cylinder 1 µm wide, whose far end is sealed.
double sealed_mohm(double length_um) {
  const double lambda_um = 1e4 * std::sqrt(1e-4 / (4 * kRa * kLeak));
  return 0.04 * kRa * lambda_um / pi / std::tanh(length_um / lambda_um);
}

TEST(Cable, ARingIsTwoSealedHalvesInParallel) {
  const std::vector cables{cylinder(300, 1, 201)};
  const std::vector<Place> end{{0, 0}};
  const std::vector<std::pair<Place, Place>> loop{{{0, 0}, {0, 1}}};
  EXPECT_NEAR(resistances_mohm(Network(cables, {}, kRa, 1), end)(0, 0), sealed_mohm(300), 0.01);
  EXPECT_NEAR(resistances_mohm(Network(cables, loop, kRa, 1), end)(0, 0), sealed_mohm(150) / 2,
              0.01);
}

TEST(PassiveEngine, ASteadyConductanceDividesTheVoltage) {
  const std::vector cables{cylinder(20, 20, 1)};
  const std::vector<DrivenSynapse> synapses{{.place = {0, 0.5}, .ampa_us = 0.001}};
  // More runs than one batch holds.
  Matrix rates_hz(11, 1);
  for (std::size_t run = 0; run < rates_hz.rows; ++run) {
    rates_hz(run, 0) = 1000 + 200 * static_cast<double>(run);
  }
  const auto found =
      median_voltages(Network(cables, {}, kRa, 1), {0, 0.5}, synapses,
                      {.ampa_tau_ms = 5, .max_spikes = 1000, .dt_ms = 0.05, .n_steps = 2000},
                      rates_hz, std::vector<std::array<std::uint32_t, 2>>(rates_hz.rows), {});
  const double leak_us = 1e-2 * kLeak * pi * 400;
  for (std::size_t run = 0; run < rates_hz.rows; ++run) {
    EXPECT_NEAR(found[run], -65 * leak_us / (leak_us + 0.005 * rates_hz(run, 0) / 1000), 0.2);
  }
}

TEST(Curves, EachIsRecoveredFromItsOwnValues) {
  const std::vector<std::pair<Curve, std::vector<double>>> truths{
      {Curve::linear, {1, 2}},
      {Curve::quadratic, {1, 2, -0.1}},
      {Curve::sigmoid, {8, 1.5, 4, -2, 0.2}},
      {Curve::rectified, {2, 3.5}},
      {Curve::gated_sigmoid, {10, 1, 5, 1.5}}};
  const std::vector<double> x{0, 1, 2, 3, 4, 5, 6, 7, 8};
  for (const auto& [curve, parameters] : truths) {
    std::vector<double> y;
    y.reserve(x.size());
    for (const double each : x) {
      y.push_back(evaluate_curve(curve, parameters, each));
    }
    const std::vector<double> fitted = fit_curve(curve, x, y);
    EXPECT_NEAR(evaluate_curve(curve, fitted, 4.5), evaluate_curve(curve, parameters, 4.5), 1e-3);
  }
}

TEST(Layers, OnlyTwoLayersFitSeparateSaturations) {
  RandomStream random(0, Purpose::white_noise);
  Matrix rates(300, 2);
  Matrix repeated(rates.rows, 2);
  std::vector<double> responses;
  for (std::size_t row = 0; row < rates.rows; ++row) {
    rates(row, 0) = random.uniform(0, 100);
    rates(row, 1) = random.uniform(0, 100);
    responses.push_back(std::tanh(rates(row, 0) / 20) + std::tanh(rates(row, 1) / 20));
    repeated(row, 0) = repeated(row, 1) = responses.back();
  }
  const LayerFits fits = fit_layers(rates, responses, std::vector<std::size_t>{0, 1}, {});
  EXPECT_LT(explained_by(fits.point.predict(rates), repeated).share, 0.9);
  EXPECT_GT(explained_by(fits.two_layer.predict(rates), repeated).share, 0.999);
}

}  // namespace
}  // namespace avisim

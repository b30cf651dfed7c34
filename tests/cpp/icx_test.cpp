#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "avisim/core/error.hpp"
#include "avisim/icx/binaural.hpp"
#include "avisim/icx/circuit.hpp"
#include "avisim/icx/layers.hpp"
#include "core/random.hpp"
#include "icx/iccl.hpp"
#include "icx/runs.hpp"
#include "optimise/curves.hpp"

namespace avisim {
namespace {

using std::numbers::pi;

constexpr double kRa = 100;
constexpr double kLeak = 0.001;

Cable cylinder(double length_um, double diam_um, std::size_t nseg) {
  return {.arc_um = {0, length_um}, .diam_um = {diam_um, diam_um}, .nseg = nseg, .g_pas = kLeak};
}

TEST(Circuit, WeightsAreGaussiansAboutEvenlySpreadCentres) {
  const Matrix weights =
      circuit_weights({.sigma_khz = 2, .half_range_khz = 3, .n_subunits = 3, .gain = 4});
  ASSERT_EQ(weights.rows, 3U);
  ASSERT_EQ(weights.cols, 20U);
  for (std::size_t row = 0; row < weights.rows; ++row) {
    for (std::size_t col = 0; col < weights.cols; ++col) {
      const double apart_khz =
          0.5 * static_cast<double>(col + 1) - (2 + 3 * static_cast<double>(row));
      EXPECT_NEAR(weights(row, col), 4 * std::exp(-apart_khz * apart_khz / 8), 1e-12);
    }
  }
}

TEST(Circuit, OneFrequencyRepeatsWithItsPeriodAndManySuppressTheSidePeak) {
  // The period at 5 kHz is 200 µs.
  const std::vector<double> itd_us{0, 200, -200, 100};
  const auto narrow = circuit_response({.sigma_khz = 0.01}, itd_us);
  EXPECT_NEAR(narrow[1], narrow[0], 1e-9);
  EXPECT_NEAR(narrow[2], narrow[0], 1e-9);
  EXPECT_LT(narrow[3], 0.05 * narrow[0]);
  const auto broad = circuit_response({.sigma_khz = 3}, itd_us);
  EXPECT_LT(broad[1], 0.6 * broad[0]);
  const auto to_tone = circuit_response({.sigma_khz = 3}, itd_us, std::vector{5.0});
  EXPECT_NEAR(to_tone[1], to_tone[0], 1e-9);
}

TEST(Circuit, TheResponseSumsEachKindOfSubunit) {
  const std::vector<double> itd_us{10};
  Circuit circuit{.n_subunits = 2, .power = 3, .gain = 5};
  const double x = circuit_inputs(circuit, itd_us)(0, 0);
  EXPECT_NEAR(circuit_response(circuit, itd_us)[0], 2 * x * x * x, 1e-8);
  circuit.subunit = SubunitKind::linear;
  EXPECT_NEAR(circuit_response(circuit, itd_us)[0], 2 * x, 1e-12);
  circuit.subunit = SubunitKind::sigmoid;
  EXPECT_NEAR(circuit_response(circuit, itd_us)[0],
              1 + std::tanh(0.085 * (x - 20)) + 0.01 * x - 2e-5 * x * x, 1e-12);
}

TEST(Circuit, SpikesAreRectifiedOrSaturate) {
  const std::vector<double> response{-1000, 2, 1002};
  EXPECT_EQ(circuit_spikes(response, {.threshold = 2, .slope = 3}),
            (std::vector<double>{0, 0, 3000}));
  const auto saturating = circuit_spikes(response, {.threshold = 2, .highest = 80});
  for (std::size_t i = 0; i < response.size(); ++i) {
    EXPECT_NEAR(saturating[i], 40 * static_cast<double>(i), 1e-9);
  }
}

TEST(Circuit, BadInputIsRefused) {
  const std::vector<double> zero{0};
  for (const Circuit& circuit :
       {Circuit{.sigma_khz = 0}, Circuit{.centre_khz = std::nan("")}, Circuit{.n_subunits = 0},
        Circuit{.power = 100}, Circuit{.best_itd_us = 300}, Circuit{.tuning_khz = -1}}) {
    EXPECT_THROW(circuit_response(circuit, zero), InputError);
  }
  EXPECT_THROW(circuit_response({}, std::vector{std::nan("")}), InputError);
  EXPECT_THROW(circuit_response({}, zero, zero), InputError);
  EXPECT_THROW(circuit_spikes(zero, {.slope = 0}), InputError);
}

TEST(IcxRuns, ASteadyConductanceDividesTheVoltage) {
  const CableCell cell{.tree = {.cables = {cylinder(20, 20, 1)}, .ra = kRa},
                       .painted = {{built_in_mechanism("pas"), {0}}},
                       .synapses = {{built_in_mechanism("ExpSyn"), {0, 0.5}}},
                       .values = {{"ExpSyn.tau", {5}}}};
  // More runs than one batch holds.
  IcxRuns runs{.rates_hz = Matrix(11, 1), .rows = {}, .keys = {}};
  for (std::size_t run = 0; run < runs.rates_hz.rows; ++run) {
    runs.rates_hz(run, 0) = 1000 + 200 * static_cast<double>(run);
    runs.rows.push_back(run);
    runs.keys.emplace_back();
  }
  const auto found = icx_responses(cell, {.connections = {{0, 0.001}}}, std::vector<std::size_t>{0},
                                   {.max_spikes = 1000, .dt_ms = 0.05, .n_steps = 2000}, runs, {});
  const double leak_us = 1e-2 * kLeak * pi * 400;
  for (std::size_t run = 0; run < found.size(); ++run) {
    const double synapse_us = 0.005 * runs.rates_hz(run, 0) / 1000;
    EXPECT_NEAR(found[run].median_mv, -65 * leak_us / (leak_us + synapse_us), 0.2);
  }
}

TEST(Inputs, ASpikeComesWhenTheRatesIntegralHasGrownEnough) {
  const std::vector<double> rates_hz{1000, 0, 0, 250, 100};
  EXPECT_DOUBLE_EQ(wait_for_spike_ms(rates_hz, 0.25, 0.5), 0.5);
  EXPECT_DOUBLE_EQ(wait_for_spike_ms(rates_hz, 0.5, 0.625), 3);
  EXPECT_DOUBLE_EQ(wait_for_spike_ms(rates_hz, 3, 1.25), 11);
  EXPECT_TRUE(std::isinf(wait_for_spike_ms(std::vector<double>{1000, 0}, 0, 2)));
}

TEST(Binaural, AToneGivesTheClosedFormAtEveryDelay) {
  constexpr double kRateHz = 44100;
  constexpr double kToneKhz = 4.321;
  constexpr double kLeadUs = 37;
  std::vector<double> left;
  std::vector<double> right;
  for (int sample = 0; sample < 3000; ++sample) {
    left.push_back(std::sin(2e3 * pi * kToneKhz * sample / kRateHz));
    right.push_back(std::sin(2e3 * pi * kToneKhz * (sample / kRateHz + 1e-6 * kLeadUs)));
  }
  const IcclCells cells{.delays_us = {-700, -13, 37, 120, 251}, .best_khz = {4, 5}};
  Matrix last;
  const double level_dbfs =
      hear_binaurally({left, right, kRateHz}, cells, [&](const Matrix& frame) { last = frame; });
  EXPECT_NEAR(level_dbfs, -3.01, 0.05);
  for (std::size_t row = 0; row < last.rows; ++row) {
    const IcclTuning tuning{5, cells.delays_us[row], cells.tuning_khz, {}};
    EXPECT_NEAR(last(row, 1), tuning.response(kToneKhz, kLeadUs), 1e-3);
  }
  EXPECT_THROW(hear_binaurally({left, right, 8000}, cells, [](const Matrix&) {}), InputError);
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

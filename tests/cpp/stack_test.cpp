#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>

#include "avisim/core/error.hpp"
#include "avisim/icx/stack_fit.hpp"

namespace avisim {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

/// Two equal tones whose sum from 0 mV is 0, 1, 2 and so on, with this function of it as Vstack.
StackResponses ramp(std::size_t n_points, const std::function<double(double)>& combine) {
  StackResponses responses{.tones_mv = Matrix(2, n_points)};
  for (std::size_t point = 0; point < n_points; ++point) {
    const auto sum_mv = static_cast<double>(point);
    responses.tones_mv(0, point) = responses.tones_mv(1, point) = sum_mv / 2;
    responses.stack_mv.push_back(combine(sum_mv));
  }
  return responses;
}

StackResponses line() {
  return ramp(8, [](double x) { return 1 + x / 2; });
}

void expect_parameters(const StackCurve& curve, const std::vector<double>& expected) {
  ASSERT_EQ(curve.parameters.size(), expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    EXPECT_NEAR(curve.parameters[i], expected[i], 1e-5);
  }
}

TEST(Stack, VaddCountsTheRestingLevelOnce) {
  Matrix tones_mv(3, 2);
  tones_mv.values = {-60, -58, -59, -55, -60, -50};
  EXPECT_EQ(v_add(tones_mv, -60), (std::vector<double>{-59, -43}));
}

TEST(Stack, EachCurveIsRecoveredAndWins) {
  const StackVerdict straight = fit_stack(line()).all;
  EXPECT_EQ(straight.kind, StackKind::linear);
  expect_parameters(straight.linear, {1, 0.5});

  const StackVerdict bent = fit_stack(ramp(9, [](double x) { return 2 + x + x * x / 4; })).all;
  EXPECT_EQ(bent.kind, StackKind::quadratic);
  expect_parameters(bent.quadratic, {2, 1, 0.25});

  const auto step = [](double x) { return 8 / (1 + std::exp(6 - x)) + 1 + x / 5; };
  const StackVerdict stepped = fit_stack(ramp(13, step)).all;
  EXPECT_EQ(stepped.kind, StackKind::sigmoid);
  expect_parameters(stepped.sigmoid, {8, 1, 6, 1, 0.2});
}

TEST(Stack, ALinesScoresHaveTheirClosedForms) {
  // The best line through x² for x = 0 to 8 is 8 x - 28/3. About their means, the sums of squares
  // are 60 for x and 4148 for y. Leaving a point out divides its error by 1 less its leverage.
  const StackCurve fit = fit_stack(ramp(9, [](double x) { return x * x; })).all.linear;
  double loo_mse = 0;
  for (int x = 0; x < 9; ++x) {
    const double leverage = 1.0 / 9 + (x - 4) * (x - 4) / 60.0;
    loo_mse += std::pow((x * x - 8 * x + 28.0 / 3) / (1 - leverage), 2) / 9;
  }
  EXPECT_NEAR(fit.squared_error, 308, 1e-9);
  EXPECT_NEAR(fit.adjusted_r2.value_or(kNan), 1 - 308.0 / 4148 * 8 / 7, 1e-12);
  EXPECT_NEAR(fit.loo_mse, loo_mse, 1e-9);
}

TEST(Stack, AConstantResponseIsUnclassified) {
  const StackFit fit = fit_stack(ramp(8, [](double) { return -3; }));
  EXPECT_EQ(fit.v_min_mv, -3);
  EXPECT_EQ(fit.all.kind, StackKind::unclassified);
  EXPECT_FALSE(fit.all.linear.adjusted_r2);
}

TEST(Stack, TonesThreeMillivoltsApartAreMismatched) {
  StackResponses responses = line();
  responses.tones_mv(0, 7) += 3;
  const StackFit fit = fit_stack(responses);
  EXPECT_FALSE(fit.is_matched[7]);
  EXPECT_EQ(fit.matched.value_or(StackVerdict{}).n_points, 7);
  EXPECT_FALSE(fit.mismatched || fit.main_peak || fit.side_peaks);
}

TEST(Stack, TheMainPeakReachesFromTroughToTrough) {
  // A cosine with a period of 80 µs that is highest at 0, given from 80 µs down to -80.
  StackResponses responses{.tones_mv = Matrix(2, 17)};
  for (std::size_t point = 0; point < 17; ++point) {
    const double itd_us = 80 - 10 * static_cast<double>(point);
    const double level_mv = std::cos(std::numbers::pi * itd_us / 40) + (itd_us == 0 ? 0.1 : 0);
    responses.tones_mv(0, point) = responses.tones_mv(1, point) = level_mv;
    responses.stack_mv.push_back(level_mv);
    responses.itd_us.push_back(itd_us);
  }
  const StackFit central = fit_stack(responses);
  const StackFit lateral = fit_stack(responses, {.best_itd_us = 78});
  for (std::size_t point = 0; point < 17; ++point) {
    EXPECT_EQ(central.is_on_main_peak[point], std::abs(responses.itd_us[point]) <= 40);
    EXPECT_EQ(lateral.is_on_main_peak[point], responses.itd_us[point] >= 40);
  }
  EXPECT_EQ(central.side_peaks.value_or(StackVerdict{}).n_points, 8);
}

TEST(Stack, BadInputIsRefused) {
  std::vector<StackResponses> bad(7, line());
  bad[0].tones_mv = Matrix(1, 8);
  bad[1].tones_mv.values.pop_back();
  bad[2].tones_mv(1, 3) = kNan;
  bad[3].stack_mv.pop_back();
  bad[4].stack_mv[0] = kNan;
  bad[5].itd_us = {0, 10};
  bad[6] = ramp(6, [](double x) { return x; });
  for (const StackResponses& responses : bad) {
    EXPECT_THROW(fit_stack(responses), InputError);
  }
  EXPECT_THROW(fit_stack(line(), {.v_min_mv = kNan}), InputError);
  EXPECT_THROW(fit_stack(line(), {.best_itd_us = 0}), InputError);
  EXPECT_THROW(v_add(bad[1].tones_mv, 0), InputError);
  EXPECT_THROW(v_add(line().tones_mv, kNan), InputError);
}

}  // namespace
}  // namespace avisim

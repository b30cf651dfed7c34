#include "avisim/quadratic/quadratic.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "avisim/core/error.hpp"
#include "core/random.hpp"

namespace avisim {
namespace {

constexpr QuadraticShape kShape{.frame_ms = 1, .n_lags = 2};

/// A synthetic cell that hears three bands of noise, and squares band 1 as it was a frame ago.
std::vector<GlmStimulus> squaring_cell(double weight, std::uint64_t seed = 0) {
  RandomStream random(seed, Purpose::white_noise);
  GlmStimulus stimulus{Matrix(3, 600), 0, {}};
  for (double& value : stimulus.values.values) {
    value = random.normal();
  }
  for (int trial = 0; trial < 20; ++trial) {
    std::vector<double> train;
    for (std::size_t frame = 1; frame < stimulus.values.cols; ++frame) {
      const double logit = -2 + weight * std::pow(stimulus.values(1, frame - 1), 2);
      if (random.uniform() * (1 + std::exp(-logit)) < 1) {
        train.push_back(static_cast<double>(frame) + 0.5);
      }
    }
    stimulus.trials.push_back({std::move(train), 0, 600});
  }
  return {stimulus};
}

/// Band 1 at lag 1.
constexpr std::size_t kSquared = 3;

double distance_from_truth(Matrix j, double weight) {
  j(kSquared, kSquared) -= weight;
  double sum = 0;
  for (const double value : j.values) {
    sum += value * value;
  }
  return std::sqrt(sum);
}

Matrix matrix_with(std::size_t rows, std::vector<double> values) {
  Matrix matrix(rows, values.size() / rows);
  matrix.values = std::move(values);
  return matrix;
}

/// One band and two lags.
QuadraticModel small_model() {
  return {.frame_ms = 1,
          .band_means = {1},
          .band_scales = {0.5},
          .a = -1,
          .h = matrix_with(1, {0.3, -0.2}),
          .j = matrix_with(2, {0.5, 0.1, 0.1, -0.4})};
}

TEST(Quadratic, BothFitsRecoverAKnownJ) {
  const auto cell = squaring_cell(0.8);
  EXPECT_LT(distance_from_truth(fit_full_quadratic(cell, kShape).model.j, 0.8), 0.2);
  const auto fit = fit_low_rank_quadratic(cell, kShape, {.smoothnesses = {0.1}, .strengths = {1}});
  EXPECT_LT(distance_from_truth(fit.model.j, 0.8), 0.2);
  EXPECT_EQ(fit.chosen.rank, 1U);
  const auto unseen = squaring_cell(0.8, 1);
  EXPECT_GT(score_quadratic(fit.model, unseen), score_quadratic(fit.linear, unseen) + 0.1);
}

TEST(Quadratic, TheShiftTestFindsAKnownFeatureAndSeldomAFalseOne) {
  const QuadraticTest test{.null = QuadraticNull::shift};
  const auto cell = squaring_cell(-0.8);
  const auto found = test_quadratic(fit_full_quadratic(cell, kShape).model, cell, test);
  ASSERT_GE(found.features.vectors.rows, 1U);
  EXPECT_NEAR(found.features.eigenvalues[0], -0.8, 0.2);
  EXPECT_GT(found.features.vectors(0, kSquared), 0.98);
  // At p = 0.05, more than 2 of 8 cells without features would pass once in 170 times.
  int n_false = 0;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    const auto deaf = squaring_cell(0, seed);
    const QuadraticModel model = fit_full_quadratic(deaf, kShape).model;
    n_false += test_quadratic(model, deaf, test).features.vectors.rows > 0 ? 1 : 0;
  }
  EXPECT_LE(n_false, 2);
}

/// The same cell, with each band given three times. A third of the dimensions hold everything.
std::vector<GlmStimulus> with_bands_tripled(std::vector<GlmStimulus> cell) {
  Matrix& bands = cell[0].values;
  const std::vector<double> once = bands.values;
  for (int copy = 0; copy < 2; ++copy) {
    bands.values.insert(bands.values.end(), once.begin(), once.end());
  }
  bands.rows *= 3;
  return cell;
}

TEST(Quadratic, TheShiftTestHoldsWhenItScreensPrincipalComponents) {
  const auto n_features = [](double weight, std::uint64_t seed) {
    const auto cell = with_bands_tripled(squaring_cell(weight, seed));
    const QuadraticModel model = fit_full_quadratic(cell, kShape).model;
    return test_quadratic(model, cell, {.null = QuadraticNull::shift}).features.vectors.rows;
  };
  EXPECT_GE(n_features(-0.8, 0), 1U);
  int n_false = 0;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    n_false += n_features(0, seed) > 0 ? 1 : 0;
  }
  EXPECT_LE(n_false, 2);
}

TEST(Quadratic, FeaturesAreTheEigenvectorsByFallingMagnitude) {
  // 5 u u' - 10 v v', where u is (0.6, 0.8, 0) and v is (0.8, -0.6, 0).
  const auto found = quadratic_features(matrix_with(3, {-4.6, 7.2, 0, 7.2, -0.4, 0, 0, 0, 0}));
  EXPECT_NEAR(found.eigenvalues[0], -10, 1e-12);
  EXPECT_NEAR(found.eigenvalues[1], 5, 1e-12);
  const std::vector<double> vectors{0.8, -0.6, 0, 0.6, 0.8, 0};
  ASSERT_EQ(found.vectors.values.size(), vectors.size());
  for (std::size_t i = 0; i < vectors.size(); ++i) {
    EXPECT_NEAR(found.vectors.values[i], vectors[i], 1e-12);
  }
}

TEST(Quadratic, PredictionAndScoreFollowTheFormula) {
  const Matrix stimulus = matrix_with(1, {3, -1, 2});
  const std::vector<double> scaled{-0.5, 1, -1, 0.5};
  const std::vector<double> chances = predict_quadratic(small_model(), stimulus);
  ASSERT_EQ(chances.size(), 3U);
  for (std::size_t frame = 0; frame < chances.size(); ++frame) {
    const double now = scaled[frame + 1];
    const double before = scaled[frame];
    const double logit = -1 + 0.3 * now - 0.2 * before + 0.5 * now * now + 0.2 * now * before -
                         0.4 * before * before;
    EXPECT_NEAR(chances[frame], 1 / (1 + std::exp(-logit)), 1e-12);
  }
  // The constant chance is a half.
  const std::vector<GlmStimulus> one_spike{{stimulus, 0, {{{1.5}, 0, 3}}}};
  EXPECT_NEAR(score_quadratic(small_model(), one_spike),
              3 + std::log2((1 - chances[0]) * chances[1] * (1 - chances[2])), 1e-12);
}

TEST(Quadratic, BadDataAndSettingsAreRefused) {
  auto cell = squaring_cell(0.8);
  const QuadraticModel model = fit_full_quadratic(cell, kShape).model;
  EXPECT_THROW(fit_full_quadratic({}, kShape), InputError);
  EXPECT_THROW(fit_full_quadratic(cell, {0, 2}), InputError);
  EXPECT_THROW(fit_full_quadratic(cell, {1, 200}), InputError);
  EXPECT_THROW(fit_low_rank_quadratic(cell, kShape, {.strengths = {-1}}), InputError);
  EXPECT_THROW(fit_low_rank_quadratic(cell, kShape, {.max_rank = 0}), InputError);
  EXPECT_THROW(test_quadratic(model, cell, {.n_shifts = 5}), InputError);
  EXPECT_THROW(test_quadratic(model, squaring_cell(0.8, 1)), InputError);
  cell[0].trials = {{{}, 0, 600}};
  EXPECT_THROW(fit_full_quadratic(cell, kShape), InputError);
  EXPECT_THROW(score_quadratic(model, cell), InputError);
}

TEST(Quadratic, BadModelsAndStimuliAreRefused) {
  QuadraticModel model = small_model();
  EXPECT_THROW(predict_quadratic(model, Matrix(2, 5)), InputError);
  EXPECT_THROW(predict_quadratic(model, matrix_with(1, {1, std::nan("")})), InputError);
  EXPECT_THROW(predict_quadratic({}, Matrix(1, 5)), InputError);
  model.j(0, 1) = 0;
  EXPECT_THROW(predict_quadratic(model, Matrix(1, 5)), InputError);
  model.j = Matrix(3, 3);
  EXPECT_THROW(predict_quadratic(model, Matrix(1, 5)), InputError);
  EXPECT_THROW(quadratic_features(Matrix(2, 3)), InputError);
}

}  // namespace
}  // namespace avisim

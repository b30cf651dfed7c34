#include <gtest/gtest.h>

#include <cstdlib>
#include <numeric>

#include "avisim/core/build_info.hpp"
#include "avisim/core/error.hpp"
#include "avisim/glm/posterior.hpp"
#include "core/random.hpp"
#include "linear/decompose.hpp"
#include "linear/lasso.hpp"

namespace avisim {
namespace {

RowMatrix drawn(Index rows, Index cols, RandomStream& random) {
  RowMatrix values(rows, cols);
  std::generate_n(values.data(), values.size(), [&] { return random.normal(); });
  return values;
}

TEST(Products, EqualPlainLoopsOnEveryShapeAndTarget) {
  RandomStream random(0, Purpose::white_noise);
  for (const std::string& target : simd_targets()) {
    setenv("AVISIM_SIMD", target.c_str(), 1);
    const Products products;
    for (Index rows = 1; rows < 10; ++rows) {
      for (Index cols = 1; cols < 75; ++cols) {
        const RowMatrix left = drawn(5, rows, random);
        const RowMatrix signal = drawn(1, cols + 4, random);
        const auto right = sliding(signal.data(), 5, cols);
        const RowMatrix expected = left.transpose().lazyProduct(right);
        EXPECT_LT((products.of(left.transpose(), right) - expected).norm(), 1e-12) << target;
      }
    }
  }
  unsetenv("AVISIM_SIMD");
}

TEST(Lasso, MeetsTheOptimalityConditionsOnCorrelatedInputs) {
  RandomStream random(1, Purpose::white_noise);
  const RowMatrix inputs = drawn(60, 30, random).colwise() + 5 * drawn(60, 1, random).col(0);
  const RowMatrix hessian = Products().of(inputs.transpose(), inputs);
  const Vector gradient = 20 * drawn(30, 1, random);
  const Vector start = drawn(30, 1, random) / 10;
  const Vector found = solve_lasso(hessian, gradient, start, Vector::Constant(30, 15));
  const Vector slope = gradient + hessian.lazyProduct(found - start);
  EXPECT_GT((found.array() == 0).count(), 3);
  for (Index i = 0; i < found.size(); ++i) {
    EXPECT_NEAR(slope[i],
                found[i] == 0 ? std::clamp(slope[i], -15.0, 15.0) : std::copysign(15, -found[i]),
                1e-6);
  }
}

TEST(Glm, IsRecoveredThroughThePublicHeaders) {
  RandomStream random(2, Purpose::white_noise);
  const GlmShape shape{.n_lags = 3, .n_basis = 0, .tau_ms = {10}};
  GlmModel truth{shape, Matrix(1, 3), 3.5, {2}};
  truth.rf.values = {0.2, 0.6, -0.4};
  std::vector<GlmStimulus> stimuli{{plain(drawn(1, 20000, random)), 0, {}}};
  for (auto& train :
       simulate_glm(truth, stimuli[0].values, {.count = 10, .refractory_ms = 0}).spikes_ms) {
    stimuli[0].trials.push_back({std::move(train), 0, 20000});
  }
  const GlmFit fit = fit_glm(stimuli, shape, {});
  EXPECT_TRUE(fit.converged);
  EXPECT_LT((view(fit.model.rf) - view(truth.rf)).norm(), 0.06);
  EXPECT_NEAR(fit.model.history[0], 2, 4 * fit.history_sd[0]);
  EXPECT_GT(score_glm(fit.model, stimuli).log_likelihood, score_glm(truth, stimuli).log_likelihood);
  EXPECT_EQ(sample_glm(stimuli, fit, {.n_chains = 1, .n_warm_up = 20, .n_draws = 10}).draws.size(),
            10);
}

TEST(Glm, SimulatesWithTheRefractoryPeriodThatItWasFittedWith) {
  RandomStream random(3, Purpose::white_noise);
  const GlmShape shape{.n_lags = 1, .n_basis = 0, .tau_ms = {}};
  const GlmModel truth{shape, Matrix(1, 1), std::log(10), {}};
  for (const double period_ms : {0.5, 1.0, 2.0}) {
    std::vector<GlmStimulus> stimuli{{plain(drawn(1, 20000, random)), 0, {}}};
    const Matrix& values = stimuli[0].values;
    for (auto& train :
         simulate_glm(truth, values, {.count = 10, .refractory_ms = period_ms}).spikes_ms) {
      stimuli[0].trials.push_back({std::move(train), 0, 20000});
    }
    const GlmFit fit = fit_glm(stimuli, shape, {});
    EXPECT_EQ(fit.model.shape.refractory_ms, period_ms);
    const std::vector<double> chances = simulate_glm(fit.model, values, {.count = 10}).chances;
    EXPECT_NEAR(std::reduce(chances.begin(), chances.end()) / 20000, 1 / (10 + period_ms - 0.5),
                0.002);
    stimuli[0].trials.front().spikes_ms.pop_back();
    EXPECT_THROW(sample_glm(stimuli, fit, {}), InputError);
  }
}

}  // namespace
}  // namespace avisim

#include <gtest/gtest.h>

#include "core/random.hpp"
#include "quadratic/full_fit.hpp"
#include "quadratic/low_rank.hpp"

namespace avisim::quadratic {
namespace {

TEST(Quadratic, BothFitsFindTheOneBandThatIsSquared) {
  RandomStream random(0, Purpose::white_noise);
  GlmStimulus stimulus{Matrix(3, 600), 0, {}};
  std::generate(stimulus.values.values.begin(), stimulus.values.values.end(),
                [&] { return random.normal(); });
  for (int trial = 0; trial < 20; ++trial) {
    std::vector<double> train;
    for (std::size_t frame = 0; frame < stimulus.values.cols; ++frame) {
      const double logit = -2 + 0.8 * std::pow(stimulus.values(1, frame), 2);
      if (random.uniform() * (1 + std::exp(-logit)) < 1) {
        train.push_back(static_cast<double>(frame) + 0.5);
      }
    }
    stimulus.trials.push_back({std::move(train), 0, 600});
  }
  const Patches patches(std::span(&stimulus, 1), 1, 2, {}, {});
  RowMatrix truth = RowMatrix::Zero(6, 6);
  truth(4, 4) = 0.8;
  const std::vector<double> smoothness{0.1};
  const std::vector<double> strength{1};
  EXPECT_LT((fit_stopped_early(patches, patches.counts, {}).j - truth).norm(), 0.2);
  EXPECT_LT((fit_low_rank(patches, smoothness, strength, 1, {}).model.j - truth).norm(), 0.2);
}

}  // namespace
}  // namespace avisim::quadratic

#include <gtest/gtest.h>

#include <array>

#include "coding/decode.hpp"
#include "coding/rate_code.hpp"
#include "sound/segment.hpp"
#include "sound/synthetic.hpp"

namespace avisim {
namespace {

/// Stimulus k has k spikes in every trial.
std::vector<StimulusTrials> counting_cell() {
  static constexpr std::array<double, 3> kTimes{10, 30, 50};
  std::vector<StimulusTrials> stimuli;
  for (std::size_t count = 0; count <= kTimes.size(); ++count) {
    const Train train(kTimes.data(), count);
    stimuli.push_back({std::vector(5, train), std::vector<Interval>(5, {0, 100})});
  }
  return stimuli;
}

TEST(Coding, FourDistinctCountsCarryTwoBits) {
  const std::vector<Rendition> renditions{
      {0, 0, {0, 100}}, {1, 1, {0, 100}}, {2, 2, {0, 100}}, {3, 3, {0, 100}}};
  const RateCode code = rate_code(counting_cell(), renditions, 15, false, 0);
  EXPECT_NEAR(code.plain.mi, 2, 1e-12);
  EXPECT_NEAR(code.plain.noise_entropy, 0, 1e-12);
  EXPECT_NEAR(code.selectivity, (1 - 1.5 * 1.5 / 3.5) / 0.75, 1e-12);
  EXPECT_EQ(decode(counting_cell(), {0, 100}, 10, 0).accuracy, 1);
}

TEST(Coding, TheSegmenterFindsABurst) {
  std::vector<double> samples = white_noise(16000, 0);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    samples[i] *= i >= 4000 && i < 8000 ? 0.1 : 1e-3;
  }
  const auto found = segment_by_amplitude(samples, 16000, {.min_gap_ms = 5, .min_length_ms = 20});
  ASSERT_EQ(found.size(), 1);
  EXPECT_NEAR(found[0].first, 250, 5);
  EXPECT_NEAR(found[0].second, 500, 5);
}

}  // namespace
}  // namespace avisim

#include "avisim/coding/coding.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "avisim/core/error.hpp"
#include "core/random.hpp"
#include "sound/segment.hpp"
#include "sound/synthetic.hpp"

namespace avisim {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

/// Stimulus k lasts 100 ms, and has k spikes in each of its five trials.
std::vector<CodingStimulus> counting_cell() {
  std::vector<CodingStimulus> stimuli;
  for (const auto& spikes_ms : {std::vector<double>{}, {10.0}, {30, 10}, {50, 10, 30}}) {
    stimuli.push_back({100, std::vector<CodingTrial>(5, {spikes_ms})});
  }
  return stimuli;
}

/// The counts in 10 ms bins are 2 0 1 0 and 2 0 0 1. Their mean has a variance of 9/16, of which
/// their covariance, 7/16, is signal.
std::vector<CodingStimulus> noisy_cell() { return {{40, {{{2, 4, 25}}, {{3, 5, 35}}}}}; }

void expect_near(const std::optional<double>& value, double expected) {
  EXPECT_NEAR(value.value_or(kNan), expected, 1e-12);
}

TEST(Coding, FourDistinctCountsCarryTwoBits) {
  const CodingMetrics metrics = coding_metrics(counting_cell());
  expect_near(metrics.rate_hz, 15);
  expect_near(metrics.mi, 2);
  expect_near(metrics.noise_entropy, 0);
  expect_near(metrics.selectivity, (1 - 1.5 * 1.5 / 3.5) / 0.75);
  expect_near(metrics.even_odd, 1);
  expect_near(metrics.cc_max, 1);
  EXPECT_EQ(metrics.mean_rates_hz, (std::vector<double>{0, 10, 20, 30}));
  EXPECT_EQ(metrics.edges_hz.size(), 16);
  EXPECT_EQ(metrics.edges_hz[1], 2);
}

TEST(Coding, APerfectCellGainsOnlyTheMillerMadowTerm) {
  const CodingMetrics metrics = coding_metrics(counting_cell());
  expect_near(metrics.mi_corrected, 2 + (4 - 1) / (2 * 20 * std::numbers::ln2));
  expect_near(metrics.efficiency_corrected, 1);
}

TEST(Coding, TheCorrectionRemovesWhatAPoissonCellSeemsToTell) {
  CodingStimulus song{.duration_ms = 6000};
  for (int i = 0; i < 40; ++i) {
    song.syllables.push_back({150.0 * i, 150.0 * i + 30 + 3 * i});
  }
  RandomStream random(0, Purpose::decoding);
  song.trials.resize(10);
  for (CodingTrial& trial : song.trials) {
    for (int spike = 0; spike < 120; ++spike) {
      trial.spikes_ms.push_back(random.uniform(0, 6000));
    }
  }
  const CodingMetrics metrics = coding_metrics({&song, 1});
  EXPECT_GT(metrics.mi.value_or(kNan), 0.25);
  EXPECT_NEAR(metrics.mi_corrected.value_or(kNan), 0, 0.15);
}

TEST(Coding, RepeatsOfALabelArePooled) {
  const std::vector<CodingStimulus> cell{
      {500, {{{10, 350, 360, 450}}}, {{0, 100, "a"}, {100, 200, "a"}, {300, 400}, {400, 500}}}};
  const CodingMetrics metrics = coding_metrics(cell, {.n_bins = 3});
  EXPECT_EQ(metrics.mean_rates_hz, (std::vector<double>{5, 20, 10}));
  expect_near(metrics.noise_entropy, 1.0 / 3);
  EXPECT_FALSE(metrics.cc_max);
}

TEST(Coding, AnAbortedTrialIsLeftOutAndCounted) {
  auto cell = counting_cell();
  cell[3].trials.push_back({.spikes_ms = {1, 2, 3}, .stop_ms = 20});
  const CodingMetrics metrics = coding_metrics(cell);
  expect_near(metrics.mi, 2);
  expect_near(metrics.cc_max, 1);
  EXPECT_EQ(metrics.n_skipped_rates, 1);
  EXPECT_EQ(metrics.n_psth_trials, 20);
}

TEST(Coding, ASilentCellHasNoSelectivity) {
  const CodingMetrics metrics = coding_metrics(std::vector(2, counting_cell()[0]));
  expect_near(metrics.mi, 0);
  EXPECT_FALSE(metrics.selectivity || metrics.efficiency || metrics.even_odd || metrics.cc_max);
}

TEST(Coding, BadInputIsRefused) {
  const std::vector<CodingPrediction> prediction{{std::vector<double>(10)}};
  for (const CodingStimulus& bad : std::vector<CodingStimulus>{
           {.duration_ms = 0, .trials = {CodingTrial{}}},
           {.duration_ms = 100},
           {.duration_ms = 100, .trials = {{.spikes_ms = {kNan}}}},
           {.duration_ms = 100, .trials = {{.start_ms = 50, .stop_ms = 50}}},
           {.duration_ms = 100, .trials = {{.start_ms = kNan}}},
           {.duration_ms = 100, .trials = {CodingTrial{}}, .syllables = {{60, 40}}}}) {
    EXPECT_THROW(coding_metrics({&bad, 1}), InputError);
    EXPECT_THROW(cc_norm({&bad, 1}, prediction), InputError);
    EXPECT_THROW(decode({&bad, 1}), InputError);
  }
  EXPECT_THROW(coding_metrics({}), InputError);
  EXPECT_THROW(coding_metrics(counting_cell(), {.n_bins = 1}), InputError);
  EXPECT_THROW(coding_metrics(counting_cell(), {.bin_ms = 0}), InputError);
  EXPECT_THROW(decode(counting_cell(), -1), InputError);
}

TEST(CcNorm, ItIsROverTheShareOfSignal) {
  const PredictionScore score =
      cc_norm(noisy_cell(), std::vector<CodingPrediction>{{{1, 0, 0, 0}}});
  expect_near(score.cc_max, std::sqrt(7.0 / 9));
  expect_near(score.r, 5 / std::sqrt(27.0));
  expect_near(score.cc_norm, 5 / std::sqrt(21.0));
  EXPECT_EQ(score.n_trials, 2);
  EXPECT_EQ(score.n_bins, 4);
}

TEST(CcNorm, ALeadInAndTheScaleChangeNothing) {
  const std::vector<CodingPrediction> early{{{99, -99, 7, 2, 2, 2}, -20}};
  expect_near(cc_norm(noisy_cell(), early).cc_norm, 5 / std::sqrt(21.0));
}

TEST(CcNorm, AConstantPredictionHasNoScore) {
  EXPECT_FALSE(cc_norm(noisy_cell(), std::vector<CodingPrediction>{{{1, 1, 1, 1}}}).cc_norm);
}

TEST(CcNorm, BadPredictionsAreRefused) {
  EXPECT_THROW(cc_norm(noisy_cell(), {}), InputError);
  for (const CodingPrediction& bad : std::vector<CodingPrediction>{
           {{1, 0}}, {std::vector<double>(40)}, {{1, 0, kNan, 0}}, {{1, 0, 0, 0}, kNan}}) {
    EXPECT_THROW(cc_norm(noisy_cell(), {&bad, 1}), InputError);
  }
}

TEST(Decoding, DistinctTrainsAreAllToldApart) {
  const Decoding found = decode(counting_cell()).value_or(Decoding{});
  EXPECT_EQ(found.accuracy, 1);
  EXPECT_EQ(found.p, 1.0 / 200);
  EXPECT_EQ(found.confusion.values,
            (std::vector<double>{5, 0, 0, 0, 0, 5, 0, 0, 0, 0, 5, 0, 0, 0, 0, 5}));
}

TEST(Decoding, LengthDoesNotGiveAStimulusAway) {
  const std::vector<CodingStimulus> cell{{100, std::vector<CodingTrial>(4, {{10, 20}})},
                                         {200, std::vector<CodingTrial>(4, {{10, 20, 150}})}};
  const Decoding found = decode(cell).value_or(Decoding{});
  EXPECT_EQ(found.stop_ms, 100);
  EXPECT_EQ(found.accuracy, 0.5);
  EXPECT_EQ(found.chance, 0.5);
}

TEST(Decoding, ItNeedsTwoStimuliAndARepeatedTrial) {
  EXPECT_FALSE(decode(noisy_cell()));
  auto cell = counting_cell();
  for (CodingStimulus& stimulus : cell) {
    stimulus.trials.resize(1);
  }
  EXPECT_FALSE(decode(cell));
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

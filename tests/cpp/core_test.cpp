#include <gtest/gtest.h>

#include <atomic>
#include <numbers>

#include "avisim/core/error.hpp"
#include "core/fft.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

using Words = std::array<std::uint32_t, 4>;

TEST(Random, PhiloxGivesThePublishedAnswers) {
  EXPECT_EQ(philox({0, 0, 0, 0}, 0), (Words{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
  EXPECT_EQ(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822),
            (Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}));
}

TEST(Random, EveryPartOfTheKeyChangesTheStream) {
  const double first = RandomStream(1, Purpose::drive_noise, {2, 3, 4}).uniform();
  EXPECT_EQ(first, RandomStream(1, Purpose::drive_noise, {2, 3, 4}).uniform());
  EXPECT_NE(first, RandomStream(0, Purpose::drive_noise, {2, 3, 4}).uniform());
  EXPECT_NE(first, RandomStream(1, Purpose::white_noise, {2, 3, 4}).uniform());
  EXPECT_NE(first, RandomStream(1, Purpose::drive_noise, {0, 3, 4}).uniform());
  EXPECT_NE(first, RandomStream(1, Purpose::drive_noise, {2, 0, 4}).uniform());
  EXPECT_NE(first, RandomStream(1, Purpose::drive_noise, {2, 3, 0}).uniform());
}

TEST(Random, NormalsHaveTheRightMoments) {
  RandomStream random(0, Purpose::white_noise);
  std::vector<double> values(200000);
  double fourth = 0;
  for (double& value : values) {
    value = random.normal();
    fourth += std::pow(value, 4) / static_cast<double>(values.size());
  }
  EXPECT_NEAR(mean(values), 0, 0.01);
  EXPECT_NEAR(variance(values), 1, 0.015);
  EXPECT_NEAR(fourth, 3, 0.1);
}

TEST(Fft, EqualsTheDirectSumAndInverts) {
  const std::size_t size = fast_fft_size(57);
  ASSERT_EQ(size, 60U);
  RealFft fft(size);
  RandomStream random(0, Purpose::white_noise);
  std::vector<double> signal(size);
  for (std::size_t i = 0; i < size; ++i) {
    fft.signal()[i] = signal[i] = random.normal();
  }
  fft.forward();
  for (std::size_t bin = 0; bin <= size / 2; ++bin) {
    std::complex<double> sum;
    for (std::size_t i = 0; i < size; ++i) {
      sum += signal[i] * std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(bin * i) / 60);
    }
    EXPECT_NEAR(std::abs(fft.spectrum()[bin] - sum), 0, 1e-11);
  }
  fft.inverse();
  for (std::size_t i = 0; i < size; ++i) {
    EXPECT_NEAR(fft.signal()[i] / 60, signal[i], 1e-13);
  }
}

TEST(Parallel, VisitsEachItemOnceAndReportsTheEnd) {
  std::vector<std::atomic<int>> visits(1000);
  std::size_t reported = 0;
  parallel_for(visits.size(), {.threads = 3, .on_progress = [&](std::size_t n) { reported = n; }},
               [&](std::size_t i) { ++visits[i]; });
  EXPECT_EQ(reported, visits.size());
  for (const auto& count : visits) {
    EXPECT_EQ(count, 1);
  }
}

TEST(Parallel, AnErrorOnEitherSideStopsEndlessWork) {
  const auto fail = [](std::size_t) { throw InputError("stop"); };
  constexpr std::size_t kEndless = std::size_t{1} << 60U;
  EXPECT_THROW(parallel_for(kEndless, {.threads = 2}, fail), InputError);
  EXPECT_THROW(parallel_for(kEndless, {.threads = 2, .on_progress = fail}, [](std::size_t) {}),
               InputError);
}

}  // namespace
}  // namespace avisim

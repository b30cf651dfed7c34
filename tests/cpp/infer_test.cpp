#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "avisim/core/error.hpp"
#include "avisim/engines/simulate.hpp"
#include "avisim/infer/cascade.hpp"
#include "infer/fields.hpp"
#include "sound/synthetic.hpp"

namespace avisim {
namespace {

constexpr std::size_t kFrames = 1500;
constexpr GaborRF kRf{.latency_ms = 12,
                      .freq_hz = 3000,
                      .sigma_t_ms = 6,
                      .omega_t_hz = 25,
                      .sigma_f_hz = 1000,
                      .omega_f_per_khz = 0.2};

CascadeSettings settings_near_the_rf() {
  CascadeSettings settings{
      .band_hz = {2000, 3000, 4000}, .free = {"g_klt"}, .start = kRf, .check_leak = false};
  settings.start->latency_ms += 2;
  return settings;
}

/// Of a cell with a gKLT of 10 nS, to white noise in three bands.
std::vector<GlmStimulus> synthetic_spikes() {
  const CascadeSettings settings = settings_near_the_rf();
  GlmStimulus stimulus{Matrix(3, kFrames), 0, {}};
  stimulus.values.values = white_noise(3 * kFrames, 0);
  const Drive drive{convolve(kRf.sample(settings.band_hz, 50, 1), stimulus.values)};
  const Trials trials{.cells = {{.g_klt = 10}},
                      .cell_of_trial = std::vector<std::size_t>(8, 0),
                      .current_pa =
                          [&](std::size_t trial) {
                            return drive.current_pa({}, 0, static_cast<std::uint32_t>(trial));
                          },
                      .frame_ms = 1};
  for (const TrialResult& result : simulate_fast(trials)) {
    stimulus.trials.push_back({result.spikes_ms, 0, kFrames});
  }
  return {stimulus};
}

TEST(InferCascade, RecoversASyntheticCell) {
  std::size_t n_stages = 0;
  const Cascade found =
      infer_cascade(synthetic_spikes(), settings_near_the_rf(), {.on_progress = [&](std::size_t n) {
                      EXPECT_GE(n, n_stages);
                      n_stages = n;
                    }});
  EXPECT_EQ(n_stages, kCascadeStages);
  EXPECT_NEAR(found.cell.g_klt, 10, 4);
  const auto [low, high] = std::ranges::minmax(found.draws.at("g_klt"));
  EXPECT_TRUE(low < 10 && 10 < high);
  EXPECT_EQ(found.cell.c_m, CMCell().c_m);
  const auto dot = [](const Matrix& a, const Matrix& b) {
    return std::inner_product(a.values.begin(), a.values.end(), b.values.begin(), 0.0);
  };
  const Matrix truth = kRf.sample(settings_near_the_rf().band_hz, 50, 1);
  EXPECT_GT(dot(found.rf, truth), 0.95 * std::sqrt(dot(found.rf, found.rf) * dot(truth, truth)));
}

TEST(InferCascade, AMoveAcrossAFlatCarrierKeepsTheRfThatItsSlopesPromise) {
  const infer::Grid grid{{2000, 3000, 4000}, 50, 1};
  const infer::Gabor gabor{20, 2, 0.001, 1.5, 3, 0, 0.1, 0};
  const infer::Gabor move{0, 0, -0.002, 0.15, 0, 0, 0, 0};
  RowMatrix promised = grid.weights(gabor);
  for (Index k = 0; const RowMatrix& slope : grid.slopes(gabor)) {
    promised += move[k++] * slope;
  }
  const auto cosine = [&](const infer::Gabor& at) {
    return grid.weights(at).cwiseProduct(promised.normalized()).sum();
  };
  ASSERT_LT(cosine(gabor + move), -0.9);
  EXPECT_GT(cosine(grid.moved(gabor, move)), 0.95);
  EXPECT_EQ(grid.moved(gabor, move / 100), gabor + move / 100);
}

TEST(InferCascade, StopsWhenToldAndRefusesBadInput) {
  const auto spikes = synthetic_spikes();
  const CascadeSettings good = settings_near_the_rf();
  const auto stop = [](std::size_t) { throw std::out_of_range("stop"); };
  EXPECT_THROW(infer_cascade(spikes, good, {.on_progress = stop}), std::out_of_range);
  EXPECT_THROW(infer_cascade({}, good), InputError);
  EXPECT_THROW(infer_cascade(spikes, {.band_hz = {2000}}), InputError);
  EXPECT_THROW(infer_cascade(spikes, {.band_hz = good.band_hz, .free = {"e_k"}}), InputError);
  auto changed = spikes;
  changed[0].values(0, 0) = NAN;
  EXPECT_THROW(infer_cascade(changed, good), InputError);
  changed = spikes;
  changed[0].trials.resize(1);
  EXPECT_THROW(infer_cascade(changed, good), InputError);
}

}  // namespace
}  // namespace avisim

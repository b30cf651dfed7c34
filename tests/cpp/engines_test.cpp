#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <numbers>

#include "avisim/core/build_info.hpp"
#include "avisim/core/error.hpp"
#include "avisim/drive/recipe.hpp"
#include "avisim/engines/simulate.hpp"
#include "avisim/rf/gabor.hpp"
#include "sound/synthetic.hpp"
#include "spikes/trains.hpp"

namespace avisim {
namespace {

class EveryTarget : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override { setenv("AVISIM_SIMD", GetParam().c_str(), 1); }
  void TearDown() override { unsetenv("AVISIM_SIMD"); }
};

INSTANTIATE_TEST_SUITE_P(Simd, EveryTarget, testing::ValuesIn(simd_targets()));

TEST_P(EveryTarget, FastAgreesWithOdeintFromSongToSpikes) {
  const Recipe recipe = Recipe::preset("fehrman2021");
  const Spectrogram song = spectrogram(synthetic_song(0, 0, 32000).samples, 32000);
  const GaborRF rf{13, 3500, 9.6, 20, 1600, 0.125, 1.57};
  const Drive drive{convolve(rf.sample(song.freq_hz, 50, 1), song.values), 1, rf.sigma_f_hz};
  Trials trials{.cells = {CMCell::tonic(), CMCell::phasic()}, .current_pa = [&](std::size_t trial) {
                  return drive.current_pa(recipe.drive, 0, static_cast<std::uint32_t>(trial));
                }};
  for (std::size_t trial = 0; trial < 18; ++trial) {
    trials.cell_of_trial.push_back(trial % 2);
  }
  const auto fast = simulate_fast(trials);
  const auto reference = simulate_odeint(trials);
  double matched = 0;
  double total = 0;
  for (std::size_t i = 0; i < fast.size(); ++i) {
    matched += static_cast<double>(count_matches(fast[i].spikes_ms, reference[i].spikes_ms, 0.1));
    total += static_cast<double>(std::max(fast[i].spikes_ms.size(), reference[i].spikes_ms.size()));
  }
  EXPECT_GT(total, 200);
  EXPECT_GE(matched / total, 0.99);
}

TEST_P(EveryTarget, FastIsSecondOrder) {
  const Trials trials{.cells = {CMCell::phasic()},
                      .cell_of_trial = {0},
                      .current_pa = [](std::size_t) { return std::vector<double>{100}; },
                      .frame_ms = 20};
  const double exact = simulate_odeint(trials)[0].spikes_ms.at(0);
  const auto error = [&](double dt_ms) {
    return std::abs(simulate_fast(trials, {.dt_ms = dt_ms})[0].spikes_ms.at(0) - exact);
  };
  EXPECT_LT(error(0.05), error(0.2) / 8);
}

TEST_P(EveryTarget, GammatoneHasUnitGainAtEachCentre) {
  const SpectrogramSettings settings{
      .n_bands = 11, .window_ms = 50, .level_dbfs = std::nullopt, .log_knee = std::nullopt};
  const auto centres = spectrogram(white_noise(6400, 0), 32000, settings).freq_hz;
  for (std::size_t band = 0; band < centres.size(); ++band) {
    std::vector<double> tone(6400);
    for (std::size_t i = 0; i < tone.size(); ++i) {
      tone[i] =
          std::sin(2 * std::numbers::pi * centres[band] * static_cast<double>(i) / 32000) / 32768;
    }
    EXPECT_NEAR(spectrogram(tone, 32000, settings).values(band, 100), std::sqrt(0.5), 2e-3);
  }
}

TEST(Engines, RefuseATrialWithoutItsCell) {
  const Trials trials{.cells = {}, .cell_of_trial = {0}, .current_pa = [](std::size_t) {
                        return std::vector<double>{0};
                      }};
  EXPECT_THROW(simulate_fast(trials), InputError);
  EXPECT_THROW(simulate_odeint(trials), InputError);
}

}  // namespace
}  // namespace avisim

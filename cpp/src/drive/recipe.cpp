#include "avisim/drive/recipe.hpp"

#include "core/require.hpp"

namespace avisim {
namespace {

Recipe bjoring2019() {
  Recipe recipe;
  recipe.spectrogram = {.method = "stft",
                        .n_bands = 50,
                        .f_min_hz = 0,
                        .window_ms = 5.8,
                        .highpass_hz = 500,
                        .lead_ms = 50,
                        .tail_ms = 0};
  // The paper gives no gain.
  recipe.drive.gain.reset();
  recipe.drive.current_sd_pa = 75;
  recipe.drive.noise_exponent = 2;
  recipe.drive.centre = false;
  recipe.drive.compress = false;
  return recipe;
}

Recipe bjoring2018() {
  Recipe recipe = bjoring2019();
  recipe.drive.noise_exponent = 1;
  recipe.drive.noise_lowpass_hz = 100;
  recipe.phasic_g_klt = 100;
  return recipe;
}

Recipe fehrman_white_noise() {
  Recipe recipe;
  recipe.white_noise_s = 100;
  recipe.spectrogram.hop_ms = 10;
  recipe.drive.rf_ms = 600;
  recipe.drive.gain = 4;
  recipe.phasic_gain = 9;
  recipe.drive.snr = 2;
  recipe.drive.noise_exponent = 0;
  recipe.drive.centre = false;
  recipe.drive.compress = false;
  return recipe;
}

}  // namespace

Recipe Recipe::preset(std::string_view name) {
  if (name == "bjoring2019") {
    return bjoring2019();
  }
  if (name == "bjoring2018") {
    return bjoring2018();
  }
  if (name == "white-noise") {
    return fehrman_white_noise();
  }
  require(name == "fehrman2021", "unknown preset '", name, "'; the known ones are ",
          join(kPresetNames));
  return {};
}

void Recipe::validate() const {
  spectrogram.validate();
  drive.validate();
  require_non_negative("phasic_g_klt", phasic_g_klt);
  require_finite("phasic_gain", phasic_gain.value_or(1));
  require(!phasic_gain || drive.gain,
          "phasic_gain goes with gain, and not with current_sd_pa; set one of them to none");
  require_within("white_noise_s", white_noise_s.value_or(1), 1e-3, 1e5);
}

}  // namespace avisim

#include "drive/fields.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

void for_each_setting(Recipe& recipe, const auto& visit) {
  SpectrogramSettings& spectrogram = recipe.spectrogram;
  visit("method", spectrogram.method);
  visit("n_bands", spectrogram.n_bands);
  visit("f_min_hz", spectrogram.f_min_hz);
  visit("f_max_hz", spectrogram.f_max_hz);
  visit("window_ms", spectrogram.window_ms);
  visit("hop_ms", spectrogram.hop_ms);
  visit("highpass_hz", spectrogram.highpass_hz);
  visit("level_dbfs", spectrogram.level_dbfs);
  visit("log_knee", spectrogram.log_knee);
  visit("lead_ms", spectrogram.lead_ms);
  visit("tail_ms", spectrogram.tail_ms);
  for_each_field(recipe.drive, visit);
  visit("phasic_g_klt", recipe.phasic_g_klt);
  visit("phasic_gain", recipe.phasic_gain);
  visit("white_noise_s", recipe.white_noise_s);
}

}  // namespace

Recipe recipe_from(nb::handle source) {
  Recipe recipe;
  for_each_setting(recipe, read_from(source));
  return recipe;
}

void bind_recipe(nb::module_& module) {
  module.attr("PRESET_NAMES") = std::vector(kPresetNames.begin(), kPresetNames.end());
  module.def(
      "preset",
      [](std::string_view name) {
        Recipe recipe = Recipe::preset(name);
        nb::dict fields;
        for_each_setting(recipe, write_to(fields));
        return fields;
      },
      "name"_a);
  module.def(
      "drive_settings",
      [](py::Recipe source) {
        Recipe recipe = recipe_from(source);
        nb::dict fields;
        for_each_field(recipe.drive, write_to(fields));
        return fields;
      },
      "recipe"_a);
  module.def(
      "validate_recipe", [](py::Recipe recipe) { recipe_from(recipe).validate(); }, "recipe"_a);
}

}  // namespace avisim::bindings

#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "avisim/drive/drive.hpp"
#include "avisim/sound/spectrogram.hpp"

namespace avisim {

inline constexpr std::array<std::string_view, 4> kPresetNames = {"fehrman2021", "bjoring2019",
                                                                 "bjoring2018", "white-noise"};

/// Everything between a sound and a current.
struct Recipe {
  SpectrogramSettings spectrogram;
  DriveSettings drive;
  /// The gKLT of the paper's phasic cell, in nS.
  double phasic_g_klt = 50;
  /// Set where the stimulus is white noise of this length, in frames of `hop_ms`, and not a sound.
  std::optional<double> white_noise_s;
  /// Set where a cell that has any gKLT takes this gain in place of `drive.gain`.
  std::optional<double> phasic_gain;

  static Recipe preset(std::string_view name);
  void validate() const;
};

}  // namespace avisim

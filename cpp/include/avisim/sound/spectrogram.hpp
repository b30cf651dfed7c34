#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// The defaults are those of Fehrman et al. (2021).
struct SpectrogramSettings {
  /// "gammatone" or "stft".
  std::string method = "gammatone";
  int n_bands = 20;
  double f_min_hz = 1000;
  double f_max_hz = 8000;
  double window_ms = 2.5;
  double hop_ms = 1;
  /// A fourth-order Butterworth filter, applied first.
  std::optional<double> highpass_hz;
  /// The RMS to which the sound is brought. Without it the sound keeps its own level.
  std::optional<double> level_dbfs = -35;
  /// Compresses each value x to log10(1 + x / log_knee).
  std::optional<double> log_knee = 10;
  /// Silence before and after the sound, rounded to whole frames.
  double lead_ms = 0;
  double tail_ms = 50;

  void validate() const;
};

struct Spectrogram {
  /// Bands by frames: RMS amplitude on the 16-bit scale, compressed if the settings say so.
  Matrix values;
  /// Rising.
  std::vector<double> freq_hz;
  double frame_ms = 1;
  /// Where the first frame starts, from the sound's onset.
  double start_ms = 0;
};

/// `samples` have a full scale of 1. The window of a frame begins at the sample nearest its time.
Spectrogram spectrogram(std::span<const double> samples, double rate_hz,
                        const SpectrogramSettings& settings = {});

}  // namespace avisim

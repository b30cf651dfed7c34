#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "avisim/sound/spectrogram.hpp"

namespace avisim {

/// A signal with the windows to take from it. Every window lies inside the signal.
struct FramedSignal {
  std::span<const double> samples;
  double rate_hz;
  std::vector<std::size_t> starts;
  std::size_t window;
};

// Each sets freq_hz, and writes band RMS to the first columns of values.
void gammatone_bands(const FramedSignal& signal, const SpectrogramSettings& settings,
                     Spectrogram& out);
void stft_bands(const FramedSignal& signal, const SpectrogramSettings& settings, Spectrogram& out);

}  // namespace avisim

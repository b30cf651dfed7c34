#include "avisim/sound/spectrogram.hpp"
#include "core/require.hpp"

namespace avisim {

void SpectrogramSettings::validate() const {
  require(method == "gammatone" || method == "stft", "unknown spectrogram method '", method,
          "'; the known ones are gammatone, stft");
  require_within("n_bands", n_bands, 1, 2048);
  require_within("f_min_hz", f_min_hz, method == "stft" ? 0 : 10, 1e7);
  require(f_max_hz > f_min_hz, "f_max_hz is ", f_max_hz, "; give a number above f_min_hz, ",
          f_min_hz);
  require_within("window_ms", window_ms, 0.01, 1e4);
  require_within("hop_ms", hop_ms, 0.01, 1e4);
  require_within("lead_ms", lead_ms, 0, 1e5);
  require_within("tail_ms", tail_ms, 0, 1e5);
  require_positive("highpass_hz", highpass_hz.value_or(1));
  require_positive("log_knee", log_knee.value_or(1));
  require_within("level_dbfs", level_dbfs.value_or(0), -200, 0);
}

}  // namespace avisim

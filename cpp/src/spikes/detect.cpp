#include "avisim/spikes/detect.hpp"

#include "core/require.hpp"

namespace avisim {

std::vector<double> detect_spikes(std::span<const double> voltage_mv, double sample_ms,
                                  double threshold_mv, double hysteresis_mv) {
  require_positive("sample_ms", sample_ms);
  require_finite("threshold_mv", threshold_mv);
  require_non_negative("hysteresis_mv", hysteresis_mv);
  require_all_finite("the voltage", voltage_mv);
  std::vector<double> spikes_ms;
  bool armed = !voltage_mv.empty() && voltage_mv[0] < threshold_mv;
  for (std::size_t i = 1; i < voltage_mv.size(); ++i) {
    if (armed && voltage_mv[i] >= threshold_mv) {
      const double part = (threshold_mv - voltage_mv[i - 1]) / (voltage_mv[i] - voltage_mv[i - 1]);
      spikes_ms.push_back((static_cast<double>(i - 1) + part) * sample_ms);
      armed = false;
    }
    armed |= voltage_mv[i] < threshold_mv - hysteresis_mv;
  }
  return spikes_ms;
}

}  // namespace avisim

#include "icx/iccl.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "avisim/icx/binaural.hpp"
#include "core/random.hpp"
#include "core/require.hpp"

namespace avisim {

double iccl_sharpness(double freq_khz) {
  return (17 - std::sqrt(289 - 11.2 * (24.12 - 2.44 * freq_khz))) / 5.6;
}

double iccl_itd_response(double correlation, double sharpness) {
  return sharpness == 0 ? 1 + correlation : std::expm1(sharpness * (1 + correlation));
}

double iccl_itd_tuning(double freq_khz, double itd_from_best_us, double sharpness) {
  const double correlation = std::cos(2e-3 * std::numbers::pi * freq_khz * itd_from_best_us);
  return iccl_itd_response(correlation, sharpness) / iccl_itd_response(1, sharpness);
}

double IcclTuning::response(double tone_khz, double itd_us) const {
  require_within("a tone's frequency (kHz)", tone_khz, 0.01, 100);
  require_finite("an ITD (us)", itd_us - best_itd_us);
  require_finite("a best frequency (kHz)", best_khz);
  require_positive("tuning_khz", tuning_khz);
  require_within("sharpness", sharpness.value_or(0), -100, 100);
  const double offset = (best_khz - tone_khz) / tuning_khz;
  return std::exp(-0.5 * offset * offset) *
         iccl_itd_tuning(tone_khz, itd_us - best_itd_us,
                         sharpness.value_or(iccl_sharpness(tone_khz)));
}

double input_exponential(std::uint64_t seed, std::array<std::uint32_t, 3> ids, std::uint32_t n) {
  RandomStream random(seed, Purpose::input_spikes, ids);
  random.jump_to(n);
  return -std::log(random.uniform());
}

double InputTrain::interval(std::uint32_t n, bool is_first) const {
  const double regular = is_first ? 0 : 1 - noise;
  return regular + (noise > 0 ? noise * input_exponential(seed, ids, n) : 0);
}

double wait_for_spike_ms(std::span<const double> rates_hz, double from_ms, double interval) {
  const auto last = static_cast<double>(rates_hz.size() - 1);
  double now_ms = from_ms;
  for (auto frame = static_cast<std::size_t>(std::clamp(from_ms / kIcclFrameMs, 0.0, last));
       frame + 1 < rates_hz.size(); ++frame) {
    const double end_ms = static_cast<double>(frame + 1) * kIcclFrameMs;
    const double gain = rates_hz[frame] / 1000 * (end_ms - now_ms);
    if (gain > interval) {
      return now_ms - from_ms + 1000 / rates_hz[frame] * interval;
    }
    interval -= gain;
    now_ms = end_ms;
  }
  const double rate_hz = rates_hz[rates_hz.size() - 1];
  return rate_hz > 0 ? now_ms - from_ms + 1000 / rate_hz * interval
                     : std::numeric_limits<double>::infinity();
}

}  // namespace avisim

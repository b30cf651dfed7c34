#include "icx/iccl.hpp"

#include <cmath>
#include <limits>
#include <numbers>

#include "core/random.hpp"
#include "core/require.hpp"

namespace avisim {

double iccl_sharpness(double freq_khz) {
  return (17 - std::sqrt(289 - 11.2 * (24.12 - 2.44 * freq_khz))) / 5.6;
}

double iccl_itd_tuning(double freq_khz, double itd_from_best_us, double sharpness) {
  const double raised = 1 + std::cos(2e-3 * std::numbers::pi * freq_khz * itd_from_best_us);
  return sharpness == 0 ? raised / 2 : std::expm1(sharpness * raised) / std::expm1(2 * sharpness);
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

double InputTrain::interval_ms(std::uint32_t n) const {
  if (rate_hz <= 0) {
    return std::numeric_limits<double>::infinity();
  }
  const double regular = n == 0 ? 0 : 1 - noise;
  const double random = noise > 0 ? noise * input_exponential(seed, ids, n) : 0;
  return 1000 / rate_hz * (regular + random);
}

}  // namespace avisim

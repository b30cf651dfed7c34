#include "avisim/drive/drive.hpp"

#include <map>

#include "core/require.hpp"
#include "core/statistics.hpp"
#include "drive/noise.hpp"

namespace avisim {

void DriveSettings::validate() const {
  require_within("rf_ms", rf_ms, 0.01, 1e5);
  require_positive("rf_step_hz", rf_step_hz.value_or(1));
  require(gain.has_value() != current_sd_pa.has_value(),
          "give one of gain and current_sd_pa, and set the other to none");
  require_finite("gain", gain.value_or(1));
  require_positive("current_sd_pa", current_sd_pa.value_or(1));
  require_positive("snr", snr.value_or(1));
  require_within("noise_exponent", noise_exponent, 0, 4);
  require_within("noise_lowpass_hz", noise_lowpass_hz.value_or(1), 1e-3, 1e9);
  require_finite("floor_pa", floor_pa);
  require(std::isfinite(ceiling_pa) && ceiling_pa > floor_pa, "ceiling_pa is ", ceiling_pa,
          "; give a finite number above floor_pa, ", floor_pa);
  require_positive("logistic_slope", logistic_slope);
  require_finite("logistic_offset", logistic_offset);
}

std::size_t DriveSettings::n_lags(double frame_ms) const {
  require_within("the number of lags, rf_ms over the frame,", rf_ms / frame_ms, 0.5, 1e6);
  return static_cast<std::size_t>(std::llround(rf_ms / frame_ms));
}

std::vector<double> DriveSettings::rf_grid_hz(std::span<const double> band_hz) const {
  std::vector<double> grid(band_hz.begin(), band_hz.end());
  if (rf_step_hz) {
    for (std::size_t row = 0; row < grid.size(); ++row) {
      grid[row] = static_cast<double>(row) * *rf_step_hz;
    }
  }
  return grid;
}

std::vector<double> Drive::current_pa(const DriveSettings& settings, std::uint64_t seed,
                                      std::uint32_t trial) const {
  settings.validate();
  require(settings.gain.has_value(), "the settings hold no gain; call calibrate_gain first");
  require_positive("the RF's bandwidth (Hz)", bandwidth_hz);
  std::vector<double> current = convolution;
  const double centre = settings.centre ? mean(convolution) : 0;
  for (double& value : current) {
    value -= centre;
  }
  if (settings.snr) {
    const RandomStream random(seed, Purpose::drive_noise,
                              {stream_id(rf_name), stream_id(stimulus_name), trial});
    const auto noise = coloured_noise(current.size(), frame_ms, settings.noise_exponent,
                                      settings.noise_lowpass_hz, random);
    add_scaled(current, std::sqrt(variance(convolution) / *settings.snr), noise);
  }
  const double scale = settings.gain.value_or(0) * 1000 / bandwidth_hz;
  for (double& value : current) {
    value *= scale;
  }
  if (settings.compress) {
    const double range_pa = settings.ceiling_pa - settings.floor_pa;
    for (double& value : current) {
      value = settings.floor_pa +
              range_pa / (1 + std::exp(settings.logistic_offset - settings.logistic_slope * value));
    }
  }
  return current;
}

double calibrate_gain(std::span<const Drive> drives, const DriveSettings& settings) {
  settings.validate();
  if (!settings.current_sd_pa) {
    return settings.gain.value_or(0);
  }
  require(!drives.empty(), "a gain cannot be calibrated without a drive");
  struct Moments {
    double n = 0, sum = 0, squares = 0;
  };
  // Sorted by name, so that the sums, and with them the spikes, do not depend on the drives' order.
  std::map<std::string, std::multimap<std::string, const Drive*>> drives_of_rf;
  for (const Drive& drive : drives) {
    drives_of_rf[drive.rf_name].emplace(drive.stimulus_name, &drive);
  }
  std::vector<double> deviations;
  for (const auto& of_rf : drives_of_rf) {
    Moments total;
    for (const auto& [name, drive] : of_rf.second) {
      const auto n = static_cast<double>(drive->convolution.size());
      const double scale = 1000 / drive->bandwidth_hz;
      const double centre = settings.centre ? 0 : scale * mean(drive->convolution);
      total.n += n;
      total.sum += n * centre;
      total.squares += n * (scale * scale * variance(drive->convolution) + centre * centre);
    }
    const double centre = total.sum / total.n;
    deviations.push_back(std::sqrt(total.squares / total.n - centre * centre));
  }
  const double typical = median(deviations);
  require(typical > 0, "the drive is constant, so no gain gives it an SD of ",
          *settings.current_sd_pa, " pA; check the RFs, or set gain");
  return *settings.current_sd_pa / typical;
}

}  // namespace avisim

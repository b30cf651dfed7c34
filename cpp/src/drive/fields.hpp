#pragma once

#include "avisim/drive/drive.hpp"

namespace avisim {

/// Calls `visit(name, field)` for each setting, so that Python and hoc share one set of names.
template <class Visitor>
void for_each_field(DriveSettings& settings, const Visitor& visit) {
  visit("rf_ms", settings.rf_ms);
  visit("rf_step_hz", settings.rf_step_hz);
  visit("gain", settings.gain);
  visit("current_sd_pa", settings.current_sd_pa);
  visit("snr", settings.snr);
  visit("noise_exponent", settings.noise_exponent);
  visit("noise_lowpass_hz", settings.noise_lowpass_hz);
  visit("centre", settings.centre);
  visit("compress", settings.compress);
  visit("floor_pa", settings.floor_pa);
  visit("ceiling_pa", settings.ceiling_pa);
  visit("logistic_slope", settings.logistic_slope);
  visit("logistic_offset", settings.logistic_offset);
}

}  // namespace avisim

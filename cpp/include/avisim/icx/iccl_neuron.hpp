#pragma once

// A neuron of the owl's ICcl, described by its response to noise. docs/owl-inputs.md has the
// equations.

namespace avisim {

/// Its rate is base + drive F(ITD) G(ILD), where F and G are 1 at their best. An interaural time
/// difference (ITD) is positive where the right ear leads, and a level difference (ILD) where the
/// right ear is louder.
struct IcclNeuron {
  /// The mean and the SD of its Gaussian over frequency, which set the period and the decay of F.
  double best_khz = 6;
  double bandwidth_khz = 0.72;
  double best_itd_us = 0;
  /// How narrow the peaks of F are. At 0, F follows the correlation between the ears linearly.
  double sharpness = 1;
  double best_ild_db = 0;
  /// The SDs of the Gaussian G, on each side of the best ILD.
  double width_below_db = 9;
  double width_above_db = 9;
  double base_hz = 3;
  double drive_hz = 76;
  /// The lowest values of F and of G.
  double itd_floor = 0;
  double ild_floor = 0;
  /// How far the best ITD moves for each dB above the best ILD.
  double itd_us_per_db = 0;

  /// Throws InputError for a value out of range.
  void validate() const;
  /// F, for a correlation between the ears from -1 to 1 at the neuron's own delay.
  double itd_factor(double correlation) const;
  double ild_factor(double ild_db) const;
  /// The steady rate for loud broadband noise.
  double rate_hz(double itd_us, double ild_db) const;
};

/// Calls `visit` with the name of each field and the field.
template <class Neuron, class Visit>
void for_each_iccl_field(Neuron& neuron, const Visit& visit) {
  visit("best_khz", neuron.best_khz);
  visit("bandwidth_khz", neuron.bandwidth_khz);
  visit("best_itd_us", neuron.best_itd_us);
  visit("sharpness", neuron.sharpness);
  visit("best_ild_db", neuron.best_ild_db);
  visit("width_below_db", neuron.width_below_db);
  visit("width_above_db", neuron.width_above_db);
  visit("base_hz", neuron.base_hz);
  visit("drive_hz", neuron.drive_hz);
  visit("itd_floor", neuron.itd_floor);
  visit("ild_floor", neuron.ild_floor);
  visit("itd_us_per_db", neuron.itd_us_per_db);
}

}  // namespace avisim

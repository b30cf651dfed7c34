#pragma once

// The NMDA receptor of Gasparini, Migliore & Magee (2004), as in mod/avi_nmda.mod.

#include <cmath>

namespace avisim::nmda {

inline constexpr double kOpeningPerMs = 0.35;
inline constexpr double kClosingPerMs = 0.035;
inline constexpr double kPulseMs = 1;
inline constexpr double kPulsePerMs = kOpeningPerMs + kClosingPerMs;
inline constexpr double kMostOpen = kOpeningPerMs / kPulsePerMs;
/// Magnesium divides the conductance by 1 + exp(kBlockPerMv V) mg / kBlockMm.
inline constexpr double kBlockPerMv = -0.062;
inline constexpr double kBlockMm = 3.57;

/// Turns one connection's spikes into pulses of transmitter. At the start (+1) and the end (-1) of
/// each, it calls `on_switch(time_ms, sign, the share that is open)`.
template <class OnSwitch>
class Pulses {
 public:
  explicit Pulses(OnSwitch on_switch) : on_switch_(on_switch) {}

  /// A spike within a pulse only makes it longer.
  void spike(double time_ms) {
    if (time_ms > end_ms_) {
      finish();
      switch_at(time_ms, 1);
    }
    end_ms_ = time_ms + kPulseMs;
  }

  void finish() {
    if (end_ms_ >= 0) {
      switch_at(end_ms_, -1);
    }
  }

 private:
  void switch_at(double time_ms, double sign) {
    const double since_ms = time_ms - changed_ms_;
    open_ = sign > 0 ? open_ * std::exp(-kClosingPerMs * since_ms)
                     : kMostOpen + (open_ - kMostOpen) * std::exp(-kPulsePerMs * since_ms);
    changed_ms_ = time_ms;
    on_switch_(time_ms, sign, open_);
  }

  OnSwitch on_switch_;
  double open_ = 0;
  double changed_ms_ = 0;
  double end_ms_ = -1;
};

}  // namespace avisim::nmda

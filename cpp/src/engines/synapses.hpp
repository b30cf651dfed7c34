#pragma once

#include <array>
#include <vector>

#include "engines/compartments.hpp"

namespace avisim {

/// One trial's synaptic conductances. Their mean over a step is exact, wherever its spikes fall.
class SynapticDrive {
 public:
  SynapticDrive(const Body& body, const Layout& layout,
                const std::vector<std::vector<double>>& spikes_ms);

  /// When the next spike arrives or pulse of transmitter ends, which is infinity if none does.
  double next_event_ms() const;

  /// Moves on by one step. Writes each site's mean conductances in nS, `stride` values apart.
  void advance(double end_ms, double step_ms, float* ampa_ns, float* nmda_ns, std::size_t stride);

 private:
  /// AMPA, and three parts whose sum is NMDA's: where the connections in a pulse are heading, what
  /// they still lack, and what the others have left. Each decays at its own rate.
  using Parts = std::array<double, 4>;
  struct Event {
    double time_ms;
    std::size_t site;
    Parts change_ns;
  };

  Parts rates_per_ms_;
  std::vector<Parts> now_ns_;
  std::vector<Parts> mean_ns_;
  std::vector<Event> events_;
  std::size_t next_ = 0;
};

}  // namespace avisim

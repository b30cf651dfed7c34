#pragma once

// How far candidate cells are from a current-clamp recording. docs/fit.md explains the terms.

#include <array>
#include <span>
#include <vector>

#include "avisim/cells/cm_cell.hpp"
#include "avisim/core/run_control.hpp"
#include "simd/kernels.hpp"

namespace avisim::clamp {

/// The electrode records V + offset_mv + series_mohm × I.
struct Candidate {
  CMCell cell;
  double offset_mv = 0, series_mohm = 0;
};

/// The values are the capacitance, the seven conductances, the four reversal potentials and
/// kht_m_share; each gate's shift, factor on its time constant, and factor on its k; and the
/// electrode's two.
Candidate candidate_from(const CMCell& base, std::span<const double> values);

/// The voltages that one current gave, each time that it was injected.
struct Repeats {
  std::span<const double> current_pa;
  std::vector<std::span<const double>> voltages_mv;
  double sample_ms;
};

/// The miss in voltage between spikes, the two van Rossum distances, and the misses in the number
/// and the shape of the spikes.
using Misfit = std::array<double, 5>;

class Target {
 public:
  explicit Target(std::span<const Repeats> recording);

  /// The candidates must share each gate's `p` and `floor`.
  std::vector<Misfit> misfits(std::span<const Candidate> candidates,
                              const RunControl& control) const;

 private:
  struct Sweep {
    std::vector<float> current_pa, voltage_mv, ceiling_mv, weight;
    float start_mv, start_pa;
    std::vector<std::vector<double>> trains;
  };

  void add_sweep(const Repeats& repeats, double threshold_mv);
  void judge(std::span<const Candidate> batch, std::span<Misfit> found) const;

  std::vector<Sweep> sweeps_;
  /// The shape of a spike is its time and its area above this level.
  double level_mv_ = -20, above_ms_ = 0, area_mv_ms_ = 0;
  /// These count each current once, however often it was repeated.
  double n_spikes_ = 0, total_weight_ = 0;
  std::array<double, 2> own_overlaps_{};
};

}  // namespace avisim::clamp

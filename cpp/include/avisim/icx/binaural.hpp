#pragma once

// What neurons of the owl's ICcl make of the sound at the two ears. For tones, this is the closed
// form of Gorman et al. (2021). docs/models.md has the equations.

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

inline constexpr double kIcclFrameMs = 1;
/// The level at which the cells give half their response, in dB re an RMS of 1.
inline constexpr double kIcclHalfLevelDbfs = -50;
/// Frequencies above this share of the sample rate are not heard.
inline constexpr double kIcclHighestShareOfRate = 0.45;

/// The samples at the two ears, which are equally many and have a full scale of 1.
struct Ears {
  std::span<const double> left, right;
  double rate_hz = 0;
};

/// A set of ICcl cells: one for each pair of a delay and a best frequency.
struct IcclCells {
  /// By how much a cell delays the right ear, which is its best interaural time difference (ITD).
  /// To play a sound at an ITD with the right ear leading, subtract that ITD here.
  std::vector<double> delays_us;
  /// From 0.2 to 12 kHz, and low enough to be heard.
  std::vector<double> best_khz;
  /// The SD of a cell's Gaussian over frequency.
  double tuning_khz = 2;
  /// How sharp the tuning to ITD is. Without it, that depends on each frequency that is heard.
  std::optional<double> sharpness = {};
};

/// Calls `on_frame` with the cells' responses in each frame of the sound in turn. They run from 0
/// to 1, with a row for each delay and a column for each best frequency. Returns the highest level
/// that the cells heard, in dB re an RMS of 1. Throws
/// InputError for a number out of range, and for ears of unequal length.
double hear_binaurally(const Ears& ears, const IcclCells& cells,
                       const std::function<void(const Matrix& responses)>& on_frame);

}  // namespace avisim

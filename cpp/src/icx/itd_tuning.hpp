#pragma once

#include <optional>
#include <span>

namespace avisim {

/// Heights count from the curve's lowest point. A flat curve has none of these.
struct ItdShape {
  std::optional<double> best_itd_us;
  /// The width at half height, if the curve falls that far on both sides.
  std::optional<double> half_width_us;
  /// The second-highest peak over the highest, if there is one.
  std::optional<double> side_peak;
  bool peaks_at_edge = false;
};

/// The ITDs rise. A side peak counts if the curve dips by more than `least_dip` on the way from it
/// to the main peak, and turns down again beyond it.
ItdShape itd_shape(std::span<const double> itd_us, std::span<const double> response,
                   double least_dip);

/// The SD of a curve's noise, from its sixth differences, which a smooth curve hardly has.
double roughness(std::span<const double> response);

}  // namespace avisim

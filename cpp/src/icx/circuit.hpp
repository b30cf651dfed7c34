#pragma once

// The two-layer circuit model of Gorman et al. (2021).

#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"

namespace avisim {

/// The 20 best frequencies of the ICcl population, each of which has 30 best ITDs.
std::vector<double> iccl_best_khz();

/// A row for each best frequency: its cells' rates, summed with Gaussian weights over best ITD.
/// Without tones the sound is noise, to which a cell responds at its own frequency. Tones share one
/// level, and reach a cell through a Gaussian of SD `tuning_khz`.
Matrix iccl_drive(std::span<const double> itd_us, std::span<const double> tones_khz,
                  double tuning_khz, double best_itd_us);

enum class SubunitKind : std::uint8_t { linear, power, sigmoid };

struct Subunits {
  std::vector<double> centres_khz;
  double sigma_khz = 1;
  double gain = 1;
  SubunitKind kind = SubunitKind::linear;
  double power = 1;

  /// A row for each subunit, and a column for each best frequency.
  Matrix weights() const;
  /// A row for each subunit.
  Matrix inputs(const Matrix& drive) const;
  double output(double input) const;
  std::vector<double> summed_output(const Matrix& inputs) const;
};

}  // namespace avisim

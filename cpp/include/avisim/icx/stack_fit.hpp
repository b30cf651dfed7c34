#pragma once

// How a cell combines tones (Gorman et al. 2021). Its response to a stack of tones, Vstack, is
// fitted against Vadd, the sum of its responses to each tone alone. A point is one stimulus
// condition, such as one interaural time difference (ITD).

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"

namespace avisim {

/// Vadd in mV at each point: `v_min_mv`, plus what each tone alone adds to it. `tones_mv` is tones
/// by points. Throws InputError if there are under two tones, or if a value is not finite.
std::vector<double> v_add(const Matrix& tones_mv, double v_min_mv);

struct StackResponses {
  /// Tones by points.
  Matrix tones_mv;
  std::vector<double> stack_mv;
  /// Each point's ITD, in any order. Without them, the peaks are not told apart.
  std::vector<double> itd_us = {};
};

struct StackSettings {
  /// The level that Vadd counts from. By default it is the lowest response.
  std::optional<double> v_min_mv = {};
  /// An ITD on the main peak. By default it is where Vadd is highest.
  std::optional<double> best_itd_us = {};
};

/// A least-squares fit of y = Vstack against x = Vadd, both in mV.
struct StackCurve {
  std::vector<double> parameters;
  /// The sum over the points, in mV².
  double squared_error = 0;
  /// It is empty if Vstack is constant.
  std::optional<double> adjusted_r2;
  /// The mean squared error in mV² at each point, of a fit that leaves that point out.
  double loo_mse = 0;
};

enum class StackKind : std::uint8_t { linear, quadratic, sigmoid, unclassified };

struct StackVerdict {
  /// The curve with both the highest adjusted R², which must be above 0, and the lowest
  /// leave-one-out error. Of curves that are equal but for rounding, the simpler one wins.
  StackKind kind = StackKind::unclassified;
  std::size_t n_points = 0;
  /// p0 + p1 x
  StackCurve linear;
  /// p0 + p1 x + p2 x²
  StackCurve quadratic;
  /// p0 / (1 + exp(-p1 (x - p2))) + p3 + p4 x, within the authors' bounds
  StackCurve sigmoid;
};

struct StackFit {
  /// The verdict on all points.
  StackVerdict all;
  double v_min_mv = 0;
  std::vector<double> v_add_mv;
  /// For each point, whether the tones alone give responses under 3 mV apart.
  std::vector<bool> is_matched;
  /// For each point, whether it lies on the main peak of Vadd. Without ITDs it is empty.
  std::vector<bool> is_on_main_peak;
  /// The verdicts on those parts of the points. A part with under 7 points has none.
  std::optional<StackVerdict> matched;
  std::optional<StackVerdict> mismatched;
  std::optional<StackVerdict> main_peak;
  std::optional<StackVerdict> side_peaks;
};

/// Throws InputError if there are under two tones or under 7 points, if the lengths differ, if a
/// value is not finite, or if `best_itd_us` comes without ITDs. Progress counts the points that
/// have been left out, and starts again with each curve.
StackFit fit_stack(const StackResponses& responses, const StackSettings& settings = {},
                   const RunControl& control = {});

}  // namespace avisim

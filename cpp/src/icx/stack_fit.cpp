#include "avisim/icx/stack_fit.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/require.hpp"
#include "core/statistics.hpp"
#include "icx/stack.hpp"
#include "optimise/curves.hpp"

namespace avisim {
namespace {

constexpr double kMatchedMv = 3;

void require_tones(const Matrix& tones_mv) {
  require(tones_mv.values.size() == tones_mv.rows * tones_mv.cols, "tones_mv has ",
          tones_mv.values.size(), " values for ", tones_mv.rows, " tones by ", tones_mv.cols,
          " points; give one for each");
  require(tones_mv.rows >= 2, "tones_mv has ", tones_mv.rows,
          " rows; give a row for each of two or more tones");
  require_all_finite("tones_mv", tones_mv.values);
}

void require_usable(const StackResponses& responses, const StackSettings& settings) {
  require_tones(responses.tones_mv);
  const std::size_t n_points = responses.tones_mv.cols;
  require(responses.stack_mv.size() == n_points, "stack_mv has ", responses.stack_mv.size(),
          " values, but each tone has ", n_points, "; give each a value for every point");
  require(responses.itd_us.empty() || responses.itd_us.size() == n_points, "itd_us has ",
          responses.itd_us.size(), " values for ", n_points, " points; give one for each, or none");
  require(n_points >= kFewestCurvePoints, "there are ", n_points, " points; the fits need ",
          kFewestCurvePoints, " or more");
  require_all_finite("stack_mv", responses.stack_mv);
  require_all_finite("itd_us", responses.itd_us);
  if (settings.best_itd_us) {
    require_finite("best_itd_us", *settings.best_itd_us);
    require(!responses.itd_us.empty(), "best_itd_us is ", *settings.best_itd_us,
            ", but the points have no ITDs; give itd_us too");
  }
}

StackVerdict verdict_on(std::span<const double> x, std::span<const double> y,
                        const RunControl& control) {
  const std::vector fits{assess_curve(Curve::linear, x, y, control),
                         assess_curve(Curve::quadratic, x, y, control),
                         assess_curve(Curve::sigmoid, x, y, control)};
  const auto curve_of = [](const CurveFit& fit) {
    return StackCurve{fit.parameters, fit.squared_error,
                      std::isnan(fit.adjusted_r2) ? std::nullopt : std::optional(fit.adjusted_r2),
                      fit.loo_mse};
  };
  const int winner = winner_of(fits, y);
  return {winner < 0 ? StackKind::unclassified : static_cast<StackKind>(winner), x.size(),
          curve_of(fits[0]), curve_of(fits[1]), curve_of(fits[2])};
}

std::vector<bool> matched_points(const Matrix& tones_mv) {
  std::vector<bool> matched(tones_mv.cols);
  std::vector<double> alone_mv(tones_mv.rows);
  for (std::size_t point = 0; point < tones_mv.cols; ++point) {
    for (std::size_t tone = 0; tone < tones_mv.rows; ++tone) {
      alone_mv[tone] = tones_mv(tone, point);
    }
    const auto [lowest, highest] = std::ranges::minmax(alone_mv);
    matched[point] = highest - lowest < kMatchedMv;
  }
  return matched;
}

std::vector<bool> main_peak_points(std::span<const double> itd_us, std::span<const double> v_add_mv,
                                   std::optional<double> best_itd_us) {
  // The points of one ITD count as their mean, so that their order decides nothing.
  std::map<double, std::vector<double>> by_itd;
  for (std::size_t point = 0; point < itd_us.size(); ++point) {
    by_itd[itd_us[point]].push_back(v_add_mv[point]);
  }
  std::vector<double> itds;
  std::vector<double> curve;
  std::vector<double> merits;
  for (const auto& [itd, values_mv] : by_itd) {
    itds.push_back(itd);
    curve.push_back(mean(values_mv));
    merits.push_back(best_itd_us ? -std::abs(itd - *best_itd_us) : curve.back());
  }
  const auto top = std::ranges::max_element(merits) - merits.begin();
  const auto [first, last] = peak_around(curve, static_cast<std::size_t>(top));
  std::vector<bool> on_peak(itd_us.size());
  for (std::size_t point = 0; point < itd_us.size(); ++point) {
    on_peak[point] = itd_us[point] >= itds[first] && itd_us[point] <= itds[last];
  }
  return on_peak;
}

}  // namespace

std::vector<double> v_add(const Matrix& tones_mv, double v_min_mv) {
  require_tones(tones_mv);
  return added_responses(tones_mv, v_min_mv);
}

StackFit fit_stack(const StackResponses& responses, const StackSettings& settings,
                   const RunControl& control) {
  require_usable(responses, settings);
  StackFit fit;
  fit.v_min_mv = settings.v_min_mv.value_or(
      std::min(std::ranges::min(responses.tones_mv.values), std::ranges::min(responses.stack_mv)));
  fit.v_add_mv = added_responses(responses.tones_mv, fit.v_min_mv);
  fit.all = verdict_on(fit.v_add_mv, responses.stack_mv, control);

  const auto part = [&](const std::vector<bool>& mask, bool wanted) -> std::optional<StackVerdict> {
    std::vector<double> x;
    std::vector<double> y;
    for (std::size_t point = 0; point < mask.size(); ++point) {
      if (mask[point] == wanted) {
        x.push_back(fit.v_add_mv[point]);
        y.push_back(responses.stack_mv[point]);
      }
    }
    if (x.size() < kFewestCurvePoints) {
      return std::nullopt;
    }
    return x.size() == mask.size() ? fit.all : verdict_on(x, y, control);
  };
  fit.is_matched = matched_points(responses.tones_mv);
  fit.matched = part(fit.is_matched, true);
  fit.mismatched = part(fit.is_matched, false);
  if (!responses.itd_us.empty()) {
    fit.is_on_main_peak = main_peak_points(responses.itd_us, fit.v_add_mv, settings.best_itd_us);
    fit.main_peak = part(fit.is_on_main_peak, true);
    fit.side_peaks = part(fit.is_on_main_peak, false);
  }
  return fit;
}

}  // namespace avisim

#include "optimise/curves.hpp"

#include <array>
#include <limits>

#include "avisim/icx/stack_fit.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

/// The curves and the winner's place, as `compare_curves` gives them, and the number of points.
auto verdict_of(const std::optional<StackVerdict>& given) {
  return unless_empty(given, [](const StackVerdict& verdict) {
    const std::array curves = {verdict.linear, verdict.quadratic, verdict.sigmoid};
    const auto rows = list_of(curves, [](const StackCurve& fit) {
      const double adjusted_r2 = fit.adjusted_r2.value_or(std::numeric_limits<double>::quiet_NaN());
      return std::tuple(fit.parameters, fit.squared_error, adjusted_r2, fit.loo_mse);
    });
    const int winner =
        verdict.kind == StackKind::unclassified ? -1 : static_cast<int>(verdict.kind);
    return std::tuple(rows, winner, verdict.n_points);
  });
}

auto stack_fit_of(const Input2d& tones_mv, const std::vector<double>& stack_mv,
                  const std::vector<double>& itd_us, std::optional<double> v_min_mv,
                  std::optional<double> best_itd_us, unsigned threads) {
  const StackResponses responses{matrix_of(tones_mv), stack_mv, itd_us};
  const RunControl control = run_control(threads);
  StackFit fit =
      without_gil([&] { return fit_stack(responses, {v_min_mv, best_itd_us}, control); });
  nb::typed<nb::dict, std::string, decltype(verdict_of(fit.all))> parts;
  parts["matched"] = verdict_of(fit.matched);
  parts["mismatched"] = verdict_of(fit.mismatched);
  if (!itd_us.empty()) {
    parts["main_peak"] = verdict_of(fit.main_peak);
    parts["side_peaks"] = verdict_of(fit.side_peaks);
  }
  return std::tuple(verdict_of(fit.all), fit.v_min_mv, to_numpy(std::move(fit.v_add_mv)),
                    fit.is_matched, fit.is_on_main_peak, parts);
}

}  // namespace

void bind_curves(nb::module_& module) {
  module.def("fit_stack", &stack_fit_of, "tones_mv"_a, "stack_mv"_a, "itd_us"_a,
             "v_min_mv"_a.none(), "best_itd_us"_a.none(), "threads"_a);
  nb::enum_<Curve>(module, "Curve")
      .value("linear", Curve::linear)
      .value("quadratic", Curve::quadratic)
      .value("sigmoid", Curve::sigmoid)
      .value("rectified", Curve::rectified)
      .value("gated_sigmoid", Curve::gated_sigmoid);
  module.attr("FEWEST_CURVE_POINTS") = kFewestCurvePoints;
  module.def(
      "fit_curve",
      [](Curve curve, const Input1d& x, const Input1d& y) {
        return fit_curve(curve, span_of(x), span_of(y));
      },
      "curve"_a, "x"_a, "y"_a);
  module.def(
      "evaluate_curve",
      [](Curve curve, const std::vector<double>& parameters, const Input1d& x) {
        std::vector<double> y;
        for (const double each : span_of(x)) {
          y.push_back(evaluate_curve(curve, parameters, each));
        }
        return to_numpy(std::move(y));
      },
      "curve"_a, "parameters"_a, "x"_a);
  module.def(
      "compare_curves",
      [](const std::vector<Curve>& curves, const Input1d& x, const Input1d& y, unsigned threads) {
        const RunControl control = run_control(threads);
        const auto fits = list_of(curves, [&](Curve curve) {
          return without_gil([&] { return assess_curve(curve, span_of(x), span_of(y), control); });
        });
        const auto rows = list_of(fits, [](const CurveFit& fit) {
          return std::tuple(fit.parameters, fit.squared_error, fit.adjusted_r2, fit.loo_mse);
        });
        return std::tuple(rows, winner_of(fits, span_of(y)));
      },
      "curves"_a, "x"_a, "y"_a, "threads"_a);
}

}  // namespace avisim::bindings

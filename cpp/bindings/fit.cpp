#include "fit/curves.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_fit(nb::module_& module) {
  nb::enum_<Curve>(module, "Curve")
      .value("linear", Curve::linear)
      .value("quadratic", Curve::quadratic)
      .value("sigmoid", Curve::sigmoid)
      .value("rectified", Curve::rectified)
      .value("gated_sigmoid", Curve::gated_sigmoid);
  module.attr("FEWEST_CURVE_POINTS") = kFewestCurvePoints;
  module.def("fit_curve", [](Curve curve, const Input1d& x, const Input1d& y) {
    return fit_curve(curve, span_of(x), span_of(y));
  });
  module.def("evaluate_curve",
             [](Curve curve, const std::vector<double>& parameters, const Input1d& x) {
               std::vector<double> y;
               for (const double each : span_of(x)) {
                 y.push_back(evaluate_curve(curve, parameters, each));
               }
               return to_numpy(std::move(y));
             });
  module.def("compare_curves", [](const std::vector<Curve>& curves, const Input1d& x,
                                  const Input1d& y, unsigned threads) {
    const RunControl control = run_control(threads);
    std::vector<CurveFit> fits;
    nb::list rows;
    for (const Curve curve : curves) {
      const CurveFit& fit = fits.emplace_back(
          without_gil([&] { return assess_curve(curve, span_of(x), span_of(y), control); }));
      rows.append(nb::make_tuple(fit.parameters, fit.squared_error, fit.adjusted_r2, fit.loo_mse));
    }
    return nb::make_tuple(rows, winner_of(fits, span_of(y)));
  });
}

}  // namespace avisim::bindings

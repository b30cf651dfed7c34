#include "optimise/least_squares.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

namespace avisim {
namespace {

/// The damped Gauss-Newton step, without the parameters that a bound holds.
std::vector<double> stepped(std::vector<double> parameters, const Residuals& at,
                            const ParameterBox& box, double damping) {
  const auto n = std::ssize(parameters);
  // Read by columns, the lower triangle is the upper one.
  Eigen::MatrixXd system = Eigen::MatrixXd::Map(at.curvature.data(), n, n);
  Eigen::VectorXd slope = Eigen::VectorXd::Map(at.slope.data(), n);
  const double added = damping * system.diagonal().mean();
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const auto k = static_cast<Eigen::Index>(i);
    if ((parameters[i] <= box.low[i] && slope[k] >= 0) ||
        (parameters[i] >= box.high[i] && slope[k] <= 0)) {
      system.row(k).setZero();
      system.col(k).setZero();
      slope[k] = 0;
    }
    system(k, k) += added + 1e-300;
  }
  const Eigen::VectorXd uphill = system.selfadjointView<Eigen::Upper>().llt().solve(slope);
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    parameters[i] =
        std::clamp(parameters[i] - uphill[static_cast<Eigen::Index>(i)], box.low[i], box.high[i]);
  }
  return parameters;
}

}  // namespace

Minimum least_squares(const std::function<void(const std::vector<double>&, Residuals&)>& gather,
                      std::vector<double> start, const ParameterBox& box, int most_steps) {
  for (std::size_t i = 0; i < start.size(); ++i) {
    start[i] = std::clamp(start[i], box.low[i], box.high[i]);
  }
  Residuals here(start.size());
  gather(start, here);
  double damping = 1e-2;
  for (int step = 0; step < most_steps && damping < 1e4; ++step) {
    std::vector<double> next = stepped(start, here, box, damping);
    Residuals there(start.size());
    gather(next, there);
    const double gain = here.squared_error - there.squared_error;
    if (!(gain > 0)) {
      damping *= 8;
      continue;
    }
    start = std::move(next);
    here = std::move(there);
    if (gain < 1e-5 * here.squared_error && damping < 1e-2) {
      break;
    }
    damping = std::max(damping / 5, 1e-11);
  }
  return {std::move(start), here.squared_error};
}

}  // namespace avisim

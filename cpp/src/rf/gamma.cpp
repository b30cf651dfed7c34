#include "avisim/rf/gamma.hpp"

#include "core/require.hpp"
#include "core/vectors.hpp"

namespace avisim {

void GammaRF::validate() const {
  require_positive("tau1_ms", tau1_ms);
  require_positive("tau2_ms", tau2_ms);
  require_positive("ratio", ratio);
  require_positive("norm", norm);
}

Matrix GammaRF::sample(std::size_t n_lags, double frame_ms) const {
  validate();
  const auto density = [](double time_ms, double tau_ms) {
    return std::pow(time_ms / tau_ms, 5) * std::exp(-time_ms / tau_ms) / (120 * tau_ms);
  };
  Matrix rf(1, n_lags);
  for (std::size_t lag = 0; lag < n_lags; ++lag) {
    const double time_ms = static_cast<double>(lag) * frame_ms;
    rf(0, lag) = density(time_ms, tau1_ms) - density(time_ms, tau2_ms) / ratio;
  }
  const double length = view(rf.values).matrix().norm();
  require(length > 0, "the difference of gammas is zero at all ", n_lags, " lags of ", frame_ms,
          " ms; change its time constants or rf_ms");
  mutable_view(rf.values) *= norm / length;
  return rf;
}

}  // namespace avisim

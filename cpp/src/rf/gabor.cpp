#include "avisim/rf/gabor.hpp"

#include <algorithm>
#include <numbers>

#include "core/random.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

using std::numbers::pi;

/// One axis, with a trapezoid integral of its square of 1.
std::vector<double> unit_gabor(std::span<const double> places, double centre, double sigma,
                               double cycles_per_unit, double phase, const char* unit) {
  std::vector<double> values;
  double energy = 0;
  for (const double place : places) {
    const double offset = place - centre;
    values.push_back(std::exp(-0.5 * offset * offset / (sigma * sigma)) *
                     std::cos(2 * pi * cycles_per_unit * offset + phase));
    energy += values.back() * values.back();
  }
  if (values.size() > 1) {
    energy -= (values.front() * values.front() + values.back() * values.back()) / 2;
  }
  // Normalising would blow a far tail, or rounding error, up to full strength.
  require(energy > 1e-6, "the RF, centred at ", centre, " ", unit, " with a sigma of ", sigma,
          ", is all but zero on the grid from ", places.front(), " to ", places.back(), " ", unit,
          "; check its units and phase, or change the bands or rf_ms");
  for (double& value : values) {
    value /= std::sqrt(energy);
  }
  return values;
}

template <class Draw>
double draw_within(double low, double high, const Draw& draw) {
  while (true) {
    if (const double value = draw(); value >= low && value <= high) {
      return value;
    }
  }
}

GaborRF draw_rf(RandomStream random) {
  const auto log_normal = [&](double median, double sd_of_ln) {
    return median * std::exp(sd_of_ln * random.normal());
  };
  const bool wideband = random.uniform() < 26.0 / 60;
  const double latency_ms = draw_within(0, 50, [&] { return 13.1 + 3.3 * random.normal(); });
  const double freq_hz = draw_within(800, 7300, [&] { return 3900 + 1400 * random.normal(); });
  const double omega_t_hz = draw_within(10, 100, [&] { return log_normal(34, 0.49); });
  const double omega_f_per_khz = wideband
                                     ? draw_within(0, 2, [&] { return log_normal(0.87, 0.40); })
                                     : log_normal(0.115, 0.27);
  return {.latency_ms = latency_ms,
          .freq_hz = freq_hz,
          .sigma_t_ms = 192 / omega_t_hz,
          .omega_t_hz = omega_t_hz,
          .sigma_f_hz = (wideband ? 400 : 200) / omega_f_per_khz,
          .omega_f_per_khz = omega_f_per_khz,
          .phase_t = wideband ? 0 : pi / 2};
}

}  // namespace

void GaborRF::validate() const {
  require_non_negative("latency_ms", latency_ms);
  require_non_negative("freq_hz", freq_hz);
  require_positive("sigma_t_ms", sigma_t_ms);
  require_non_negative("omega_t_hz", omega_t_hz);
  require_positive("sigma_f_hz", sigma_f_hz);
  require_non_negative("omega_f_per_khz", omega_f_per_khz);
  require_finite("phase_t", phase_t);
  require_finite("phase_f", phase_f);
  require_finite("amplitude", amplitude);
}

Matrix GaborRF::sample(std::span<const double> band_hz, std::size_t n_lags, double frame_ms) const {
  validate();
  require(!band_hz.empty() && n_lags > 0, "an RF needs at least one band and one lag");
  std::vector<double> lag_ms(n_lags);
  for (std::size_t lag = 0; lag < n_lags; ++lag) {
    lag_ms[lag] = static_cast<double>(lag) * frame_ms;
  }
  const auto temporal =
      unit_gabor(lag_ms, latency_ms, sigma_t_ms, omega_t_hz / 1000, phase_t, "ms");
  const auto spectral =
      unit_gabor(band_hz, freq_hz, sigma_f_hz, omega_f_per_khz / 1000, phase_f, "Hz");
  Matrix rf(band_hz.size(), n_lags);
  for (std::size_t band = 0; band < rf.rows; ++band) {
    for (std::size_t lag = 0; lag < n_lags; ++lag) {
      rf(band, lag) = amplitude * spectral[band] * temporal[lag];
    }
  }
  return rf;
}

std::vector<GaborRF> draw_rfs(std::size_t n, std::uint64_t seed) {
  std::vector<GaborRF> rfs;
  rfs.reserve(n);
  for (std::uint32_t i = 0; i < n; ++i) {
    rfs.push_back(draw_rf(RandomStream(seed, Purpose::rf_population, {i, 0, 0})));
  }
  return rfs;
}

}  // namespace avisim

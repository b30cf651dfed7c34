#include "rf/modulation.hpp"

#include <algorithm>
#include <numbers>

#include "core/fft.hpp"
#include "core/require.hpp"

namespace avisim {

std::vector<double> temporal_mtf(const Matrix& rf, std::size_t n_padded) {
  require(rf.cols >= 3 && rf.cols <= n_padded, "the RF has ", rf.cols, " lags; give from 3 to ",
          n_padded);
  constexpr double kTurn = 2 * std::numbers::pi;
  RealFft fft(n_padded);
  std::vector<std::vector<std::complex<double>>> by_band;
  for (std::size_t band = 0; band < rf.rows; ++band) {
    std::ranges::fill(fft.signal(), 0);
    for (std::size_t lag = 0; lag < rf.cols; ++lag) {
      const double place = static_cast<double>(lag) / static_cast<double>(rf.cols - 1);
      fft.signal()[lag] = rf(band, lag) * (1 - std::cos(kTurn * place)) / 2;
    }
    fft.forward();
    by_band.emplace_back(fft.spectrum().begin(), fft.spectrum().end());
  }
  std::vector<double> sums(n_padded / 2 + 1);
  for (std::size_t ripple = 0; ripple < rf.rows; ++ripple) {
    const auto turn =
        std::polar(1.0, -kTurn * static_cast<double>(ripple) / static_cast<double>(rf.rows));
    for (std::size_t k = 0; k < sums.size(); ++k) {
      std::complex<double> sum = 0;
      for (std::size_t band = rf.rows; band-- > 0;) {
        sum = sum * turn + by_band[band][k];
      }
      sums[k] += std::abs(sum);
    }
  }
  return sums;
}

}  // namespace avisim

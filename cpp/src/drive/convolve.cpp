#include <algorithm>

#include "avisim/drive/drive.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

namespace avisim {
namespace {

/// Adds the convolution with the outer product of `spectral` and `temporal`.
void add_separable(std::span<const double> spectral, std::span<const double> temporal,
                   const Matrix& spectrogram, std::span<double> out) {
  std::vector<double> mixed(spectrogram.cols);
  for (std::size_t band = 0; band < spectral.size(); ++band) {
    add_scaled(mixed, spectral[band], spectrogram.row(band));
  }
  for (std::size_t lag = 0; lag < std::min(temporal.size(), out.size()); ++lag) {
    add_scaled(out.subspan(lag), temporal[lag], mixed);
  }
}

std::size_t place_of_largest(std::span<const double> values) {
  const auto smaller = [](double first, double second) {
    return std::abs(first) < std::abs(second);
  };
  return static_cast<std::size_t>(std::ranges::max_element(values, smaller) - values.begin());
}

}  // namespace

std::vector<double> convolve(const Matrix& rf, const Matrix& spectrogram) {
  require(rf.rows == spectrogram.rows, "the RF has ", rf.rows, " rows but the spectrogram has ",
          spectrogram.rows, " bands; give the RF a row for each band, or change n_bands");
  require(!rf.values.empty() && spectrogram.cols > 0, "the RF or the spectrogram is empty");
  require_all_finite("the RF", rf.values);

  // Elimination with complete pivoting splits the RF into outer products, exactly but for rounding.
  // A Gabor RF has one, and so costs bands + lags a frame and not their product.
  std::vector<double> out(spectrogram.cols);
  const double negligible = 1e-14 * std::abs(rf.values[place_of_largest(rf.values)]);
  Matrix rest = rf;
  for (std::size_t rank = 0; rank < std::min(rf.rows, rf.cols); ++rank) {
    const std::size_t pivot = place_of_largest(rest.values);
    if (std::abs(rest.values[pivot]) <= negligible) {
      break;
    }
    const auto pivot_row = rest.row(pivot / rf.cols);
    const std::vector<double> temporal(pivot_row.begin(), pivot_row.end());
    std::vector<double> spectral(rf.rows);
    for (std::size_t band = 0; band < rf.rows; ++band) {
      spectral[band] = rest(band, pivot % rf.cols) / temporal[pivot % rf.cols];
      add_scaled(rest.row(band), -spectral[band], temporal);
    }
    add_separable(spectral, temporal, spectrogram, out);
  }
  require_all_finite("the convolution of the RF with the spectrogram", out);
  return out;
}

}  // namespace avisim

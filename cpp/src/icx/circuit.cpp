#include "icx/circuit.hpp"

#include "core/require.hpp"
#include "icx/iccl.hpp"
#include "linear/products.hpp"

namespace avisim {
namespace {

constexpr std::size_t kFrequencies = 20;
constexpr int kBestItds = 30;
constexpr double kItdWeightSdUs = 10;

double gaussian(double offset, double sd) { return std::exp(-0.5 * std::pow(offset / sd, 2)); }

}  // namespace

std::vector<double> iccl_best_khz() {
  std::vector<double> best_khz(kFrequencies);
  for (std::size_t i = 0; i < kFrequencies; ++i) {
    best_khz[i] = std::lerp(0.5, 10.0, static_cast<double>(i) / (kFrequencies - 1));
  }
  return best_khz;
}

Matrix iccl_drive(std::span<const double> itd_us, std::span<const double> tones_khz,
                  double tuning_khz, double best_itd_us) {
  require_within("best_itd_us", best_itd_us, -250, 250);
  const std::vector<double> best_khz = iccl_best_khz();
  Matrix drive(kFrequencies, itd_us.size());
  for (std::size_t row = 0; row < kFrequencies; ++row) {
    const auto heard_khz = tones_khz.empty() ? std::span(&best_khz[row], 1) : tones_khz;
    for (int cell = 0; cell < kBestItds; ++cell) {
      const IcclTuning tuning{
          best_khz[row], std::lerp(-250.0, 250.0, cell / (kBestItds - 1.0)), tuning_khz, {}};
      const double weight = gaussian(tuning.best_itd_us - best_itd_us, kItdWeightSdUs) /
                            static_cast<double>(heard_khz.size());
      for (const double tone_khz : heard_khz) {
        for (std::size_t i = 0; i < itd_us.size() && weight > 1e-20; ++i) {
          drive(row, i) += weight * tuning.response(tone_khz, itd_us[i]);
        }
      }
    }
  }
  return drive;
}

Matrix Subunits::weights() const {
  require_positive("sigma_khz", sigma_khz);
  require_within("gain", gain, 1e-6, 1e3);
  require_within("power", power, 0.01, 30);
  require_all_finite("the subunits' centres (kHz)", centres_khz);
  const std::vector<double> best_khz = iccl_best_khz();
  Matrix out(centres_khz.size(), kFrequencies);
  for (std::size_t row = 0; row < out.rows; ++row) {
    for (std::size_t i = 0; i < kFrequencies; ++i) {
      out(row, i) = gain * gaussian(best_khz[i] - centres_khz[row], sigma_khz);
    }
  }
  return out;
}

Matrix Subunits::inputs(const Matrix& drive) const {
  require(drive.rows == kFrequencies, "the drive needs a row for each best frequency");
  const Matrix by_frequency = weights();
  return plain(Products().of(view(by_frequency), view(drive)));
}

double Subunits::output(double input) const {
  if (kind == SubunitKind::sigmoid) {
    return 1 / (1 + std::exp(-0.17 * (input - 20))) + 0.005 * input - 1e-5 * input * input;
  }
  return kind == SubunitKind::power ? std::pow(input, power) : input;
}

std::vector<double> Subunits::summed_output(const Matrix& inputs) const {
  std::vector<double> sums(inputs.cols);
  for (std::size_t i = 0; i < inputs.values.size(); ++i) {
    sums[i % inputs.cols] += output(inputs.values[i]);
  }
  return sums;
}

}  // namespace avisim

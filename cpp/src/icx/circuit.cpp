#include "icx/circuit.hpp"

#include "core/require.hpp"
#include "icx/iccl.hpp"
#include "linear/products.hpp"
#include "optimise/sigmoid.hpp"

namespace avisim {
namespace {

constexpr std::size_t kFrequencies = 20;
constexpr int kBestItds = 30;
constexpr double kItdWeightSdUs = 10;

double gaussian(double offset, double sd) { return std::exp(-0.5 * std::pow(offset / sd, 2)); }

double best_itd_us_of(int cell) { return std::lerp(-250.0, 250.0, cell / (kBestItds - 1.0)); }

std::vector<double> centres_khz_of(const Circuit& circuit) {
  const std::size_t n = circuit.n_subunits;
  require_within("n_subunits", static_cast<double>(n), 1, 10'000);
  std::vector<double> centres_khz(n);
  for (std::size_t i = 0; i < n; ++i) {
    const double last = n > 1 ? 1 : 0;
    const double offset =
        i + 1 < n ? static_cast<double>(i) * (2 / static_cast<double>(n - 1)) - 1 : last;
    centres_khz[i] = circuit.centre_khz + circuit.half_range_khz * offset;
  }
  return centres_khz;
}

double subunit_output(const Circuit& circuit, double input) {
  if (circuit.subunit == SubunitKind::sigmoid) {
    return 1 / (1 + std::exp(-0.17 * (input - 20))) + 0.005 * input - 1e-5 * input * input;
  }
  return circuit.subunit == SubunitKind::power ? std::pow(input, circuit.power) : input;
}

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
      const IcclTuning tuning{best_khz[row], best_itd_us_of(cell), tuning_khz, {}};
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

std::pair<Matrix, double> iccl_drive(const Circuit& circuit, const Ears& ears,
                                     std::span<const double> itd_us, const RunControl& control) {
  constexpr double kNegligibleWeight = 1e-4;
  require_within("best_itd_us", circuit.best_itd_us, -250, 250);
  // The sample rate has to reach the subunits' centres, but not every cell of the population.
  const double needed_khz = std::min(circuit.centre_khz + std::abs(circuit.half_range_khz), 10.0);
  IcclCells cells{.delays_us = {}, .best_khz = iccl_best_khz(), .tuning_khz = circuit.tuning_khz};
  std::erase_if(cells.best_khz, [&](double khz) {
    return khz > needed_khz && 1000 * khz > kIcclHighestShareOfRate * ears.rate_hz;
  });
  std::vector<double> weights;
  for (int cell = 0; cell < kBestItds; ++cell) {
    const double weight = gaussian(best_itd_us_of(cell) - circuit.best_itd_us, kItdWeightSdUs);
    for (std::size_t i = 0; i < itd_us.size() && weight > kNegligibleWeight; ++i) {
      cells.delays_us.push_back(best_itd_us_of(cell) - itd_us[i]);
      weights.push_back(weight);
    }
  }
  Matrix drive(kFrequencies, itd_us.size());
  std::size_t n_frames = 0;
  const double level_dbfs = hear_binaurally(ears, cells, [&](const Matrix& responses) {
    for (std::size_t delay = 0; delay < responses.rows; ++delay) {
      for (std::size_t row = 0; row < responses.cols; ++row) {
        drive(row, delay % drive.cols) += weights[delay] * responses(delay, row);
      }
    }
    ++n_frames;
    if (control.on_progress) {
      control.on_progress(n_frames);
    }
  });
  for (double& value : drive.values) {
    value /= static_cast<double>(n_frames);
  }
  return {std::move(drive), level_dbfs};
}

Matrix circuit_weights(const Circuit& circuit) {
  require_positive("sigma_khz", circuit.sigma_khz);
  require_within("gain", circuit.gain, 1e-6, 1e3);
  require_within("power", circuit.power, 0.01, 30);
  const std::vector<double> centres_khz = centres_khz_of(circuit);
  require_all_finite("the subunits' centres (kHz)", centres_khz);
  const std::vector<double> best_khz = iccl_best_khz();
  Matrix out(centres_khz.size(), kFrequencies);
  for (std::size_t row = 0; row < out.rows; ++row) {
    for (std::size_t i = 0; i < kFrequencies; ++i) {
      out(row, i) = circuit.gain * gaussian(best_khz[i] - centres_khz[row], circuit.sigma_khz);
    }
  }
  return out;
}

Matrix subunit_inputs(const Circuit& circuit, const Matrix& drive) {
  require(drive.rows == kFrequencies, "the drive needs a row for each best frequency");
  const Matrix weights = circuit_weights(circuit);
  return plain(Products().of(view(weights), view(drive)));
}

std::vector<double> summed_outputs(const Circuit& circuit, const Matrix& inputs) {
  std::vector<double> sums(inputs.cols);
  for (std::size_t i = 0; i < inputs.values.size(); ++i) {
    sums[i % inputs.cols] += subunit_output(circuit, inputs.values[i]);
  }
  return sums;
}

Matrix circuit_inputs(const Circuit& circuit, std::span<const double> itd_us,
                      std::span<const double> tones_khz) {
  return subunit_inputs(circuit,
                        iccl_drive(itd_us, tones_khz, circuit.tuning_khz, circuit.best_itd_us));
}

std::vector<double> circuit_response(const Circuit& circuit, std::span<const double> itd_us,
                                     std::span<const double> tones_khz) {
  return summed_outputs(circuit, circuit_inputs(circuit, itd_us, tones_khz));
}

std::vector<double> circuit_spikes(std::span<const double> response,
                                   const CircuitSpiking& spiking) {
  require_all_finite("the response", response);
  require_finite("threshold", spiking.threshold);
  require_positive("slope", spiking.slope);
  const double highest = spiking.highest.value_or(1);
  require_positive("highest", highest);
  const Sigmoid sigmoid{highest, spiking.slope, spiking.threshold, 0, 0};
  std::vector<double> rates;
  rates.reserve(response.size());
  for (const double value : response) {
    rates.push_back(spiking.highest ? evaluate_sigmoid(sigmoid, value)
                                    : spiking.slope * std::max(0.0, value - spiking.threshold));
  }
  return rates;
}

}  // namespace avisim

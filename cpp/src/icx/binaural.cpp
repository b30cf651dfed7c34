#include "avisim/icx/binaural.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>

#include "core/require.hpp"
#include "icx/iccl.hpp"

namespace avisim {
namespace {

using Phasor = std::complex<double>;
constexpr double kTurn = 2 * std::numbers::pi;

// The owl's range of hearing.
constexpr double kLowestKhz = 0.2;
constexpr double kHighestKhz = 12;
// The paper's inputs hear each tone of a stack apart, so the bands are narrower than a cochlea's.
constexpr double kBandwidthKhz = 0.15;
constexpr double kSpacingKhz = 0.1;
constexpr std::size_t kOrder = 4;
/// The bands' outputs are looked at this often, or a little more.
constexpr double kStepRateHz = 4000;
constexpr double kRunningMeanMs = 3;
constexpr double kLongestDelayUs = 20'000;
constexpr double kNegligibleShare = 1e-6;

/// One ear's analytic gammatone filters, with the last few outputs of each.
class Filterbank {
 public:
  Filterbank(const std::vector<double>& centres_khz, double rate_hz, std::size_t n_kept)
      : radius_(std::exp(-kTurn * 1000 * kBandwidthKhz / rate_hz)),
        outputs_(n_kept, std::vector<Phasor>(centres_khz.size())),
        powers_(n_kept, std::vector<double>(centres_khz.size())) {
    for (const double centre_khz : centres_khz) {
      pole_re_.push_back(radius_ * std::cos(kTurn * 1000 * centre_khz / rate_hz));
      pole_im_.push_back(radius_ * std::sin(kTurn * 1000 * centre_khz / rate_hz));
    }
    re_.fill(std::vector<double>(centres_khz.size()));
    im_ = re_;
  }

  /// Takes one step's samples. The newest power makes up `share` of the running mean.
  void step(std::span<const double> samples, double share) {
    const double gain = std::pow(1 - radius_, kOrder);
    for (const double sample : samples) {
      // The offset keeps silence away from the denormal numbers, which are very slow.
      std::fill(re_[0].begin(), re_[0].end(), gain * sample + 1e-40);
      for (std::size_t stage = 1; stage <= kOrder; ++stage) {
        advance(stage);
      }
    }
    std::rotate(outputs_.begin(), outputs_.end() - 1, outputs_.end());
    std::rotate(powers_.begin(), powers_.end() - 1, powers_.end());
    for (std::size_t band = 0; band < pole_re_.size(); ++band) {
      outputs_[0][band] = {re_[kOrder][band], im_[kOrder][band]};
      powers_[0][band] = (1 - share) * powers_[1][band] + share * std::norm(outputs_[0][band]);
    }
  }

  Phasor output(std::size_t steps_ago, std::size_t band) const { return outputs_[steps_ago][band]; }
  double power(std::size_t steps_ago, std::size_t band) const { return powers_[steps_ago][band]; }

 private:
  void advance(std::size_t stage) {
    std::vector<double>& re = re_[stage];
    std::vector<double>& im = im_[stage];
    for (std::size_t band = 0; band < re.size(); ++band) {
      const double turned_re = pole_re_[band] * re[band] - pole_im_[band] * im[band];
      const double turned_im = pole_re_[band] * im[band] + pole_im_[band] * re[band];
      re[band] = turned_re + re_[stage - 1][band];
      im[band] = turned_im + im_[stage - 1][band];
    }
  }

  double radius_;
  std::vector<double> pole_re_, pole_im_;
  /// The input, and then each stage's output.
  std::array<std::vector<double>, kOrder + 1> re_, im_;
  std::vector<std::vector<Phasor>> outputs_;
  std::vector<std::vector<double>> powers_;
};

/// The running correlation of the two ears in each band, at delays of whole steps.
class Correlator {
 public:
  Correlator(const Ears& ears, const std::vector<double>& centres_khz, double step_ms,
             int first_lag, int last_lag)
      : centres_khz_(centres_khz),
        step_ms_(step_ms),
        first_lag_(first_lag),
        left_(centres_khz, ears.rate_hz, static_cast<std::size_t>(std::max(-first_lag, 1)) + 1),
        right_(centres_khz, ears.rate_hz, static_cast<std::size_t>(std::max(last_lag, 1)) + 1),
        products_(static_cast<std::size_t>(last_lag - first_lag) + 1,
                  std::vector<Phasor>(centres_khz.size())),
        turns_(centres_khz.size()) {}

  void step(std::span<const double> left, std::span<const double> right) {
    const double share = -std::expm1(-step_ms_ / kRunningMeanMs);
    left_.step(left, share);
    right_.step(right, share);
    for (std::size_t band = 0; band < turns_.size(); ++band) {
      for (std::size_t lag = 0; lag < products_.size(); ++lag) {
        const auto [left_ago, right_ago] = steps_ago(lag);
        const Phasor now = left_.output(left_ago, band) * std::conj(right_.output(right_ago, band));
        products_[lag][band] += share * (now - products_[lag][band]);
      }
      const Phasor turn = left_.output(0, band) * std::conj(left_.output(1, band)) +
                          right_.output(0, band) * std::conj(right_.output(1, band));
      turns_[band] += share * (turn - turns_[band]);
    }
  }

  double power(std::size_t band) const {
    return std::sqrt(left_.power(0, band) * right_.power(0, band));
  }

  /// That of the sound in the band, which need not be the band's centre.
  double frequency_khz(std::size_t band) const {
    const Phasor offset = turns_[band] * std::polar(1.0, -kTurn * centres_khz_[band] * step_ms_);
    return std::max(centres_khz_[band] + std::arg(offset) / (kTurn * step_ms_), 0.0);
  }

  /// For each lag, a number whose size is at most 1.
  void coherences(std::size_t band, std::vector<Phasor>& found) const {
    found.resize(products_.size());
    for (std::size_t lag = 0; lag < found.size(); ++lag) {
      const auto [left_ago, right_ago] = steps_ago(lag);
      const double scale = std::sqrt(left_.power(left_ago, band) * right_.power(right_ago, band));
      found[lag] = scale > 0 ? products_[lag][band] / scale : Phasor();
    }
  }

 private:
  std::pair<std::size_t, std::size_t> steps_ago(std::size_t lag) const {
    const int steps = first_lag_ + static_cast<int>(lag);
    return {std::max(-steps, 0), std::max(steps, 0)};
  }

  const std::vector<double>& centres_khz_;
  double step_ms_;
  int first_lag_;
  Filterbank left_, right_;
  std::vector<std::vector<Phasor>> products_;
  std::vector<Phasor> turns_;
};

/// A delay between whole steps, as weights on the four nearest lags in each band. A band's carrier
/// is turned exactly, and only its slow envelope is interpolated.
struct FractionalDelay {
  FractionalDelay(double steps, int first_lag, const std::vector<double>& centres_khz,
                  double step_ms)
      : first(static_cast<std::size_t>(std::floor(steps) - 1 - first_lag)) {
    const double x = steps - std::floor(steps);
    const std::array cubic = {-x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2,
                              -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6};
    for (const double centre_khz : centres_khz) {
      auto& of_band = weights.emplace_back();
      for (std::size_t i = 0; i < cubic.size(); ++i) {
        const double further_ms = (x + 1 - static_cast<double>(i)) * step_ms;
        of_band[i] = cubic[i] * std::polar(1.0, kTurn * centre_khz * further_ms);
      }
    }
  }

  double correlation(std::size_t band, const std::vector<Phasor>& coherences) const {
    double sum = 0;
    for (std::size_t i = 0; i < 4; ++i) {
      const Phasor& weight = weights[band][i];
      const Phasor& value = coherences[first + i];
      sum += weight.real() * value.real() - weight.imag() * value.imag();
    }
    return std::clamp(sum, -1.0, 1.0);
  }

  std::size_t first;
  std::vector<std::array<Phasor, 4>> weights;
};

void validate(const Ears& ears, const IcclCells& cells) {
  require(!ears.left.empty() && ears.left.size() == ears.right.size(), "the ears have ",
          ears.left.size(), " and ", ears.right.size(), " samples; give both as many, above 0");
  for (const auto& ear : {ears.left, ears.right}) {
    for (const double sample : ear) {
      require_within("a sample of the sound", sample, -1e9, 1e9);
    }
  }
  require(!cells.delays_us.empty(), "there is no ITD; give at least one");
  for (const double delay_us : cells.delays_us) {
    require_within("an ITD, counted from the best one (us),", -delay_us, -kLongestDelayUs,
                   kLongestDelayUs);
  }
  double highest_khz = 0;
  for (const double best_khz : cells.best_khz) {
    require_within("the best frequency of an input that hears a sound (kHz)", best_khz, kLowestKhz,
                   kHighestKhz);
    highest_khz = std::max(highest_khz, best_khz);
  }
  const double least_hz = std::max(1000 * highest_khz / kIcclHighestShareOfRate, kStepRateHz);
  require(ears.rate_hz >= least_hz, "its sample rate of ", ears.rate_hz,
          " Hz is too low for inputs that prefer ", highest_khz, " kHz; give a sound of at least ",
          std::ceil(least_hz), " Hz",
          ears.rate_hz < kStepRateHz ? "" : ", or tune the inputs lower");
  require_within("the sample rate (Hz)", ears.rate_hz, kStepRateHz, 1e7);
  require_positive("tuning_khz", cells.tuning_khz);
  require_within("sharpness", cells.sharpness.value_or(0), -100, 100);
}

std::vector<double> band_centres_khz(double rate_hz) {
  const double highest_khz = std::min(kHighestKhz, kIcclHighestShareOfRate * rate_hz / 1000);
  std::vector<double> centres(1 +
                              static_cast<std::size_t>((highest_khz - kLowestKhz) / kSpacingKhz));
  for (std::size_t band = 0; band < centres.size(); ++band) {
    centres[band] = kLowestKhz + kSpacingKhz * static_cast<double>(band);
  }
  return centres;
}

/// Adds what one band gives each cell. `share` is the band's part of the sound's power.
void add_band(const IcclCells& cells, double share, double frequency_khz,
              const std::vector<double>& correlations, Matrix& responses) {
  std::vector<double> weights(cells.best_khz.size());
  for (std::size_t column = 0; column < weights.size(); ++column) {
    const double offset = (cells.best_khz[column] - frequency_khz) / cells.tuning_khz;
    weights[column] = share * std::exp(-0.5 * offset * offset);
  }
  const double sharpness = cells.sharpness.value_or(iccl_sharpness(frequency_khz));
  const double highest = iccl_itd_response(1, sharpness);
  for (std::size_t row = 0; row < responses.rows; ++row) {
    const double tuning = iccl_itd_response(correlations[row], sharpness) / highest;
    for (std::size_t column = 0; column < weights.size(); ++column) {
      responses(row, column) += weights[column] * tuning;
    }
  }
}

}  // namespace

double hear_binaurally(const Ears& ears, const IcclCells& cells,
                       const std::function<void(const Matrix& responses)>& on_frame) {
  validate(ears, cells);
  const std::vector<double> centres_khz = band_centres_khz(ears.rate_hz);
  const auto step_samples = static_cast<std::size_t>(ears.rate_hz / kStepRateHz);
  const double sample_ms = 1000 / ears.rate_hz;
  const double step_ms = sample_ms * static_cast<double>(step_samples);
  const auto in_steps = [&](double delay_us) { return delay_us / 1000 / step_ms; };
  const int first_lag =
      static_cast<int>(std::floor(in_steps(std::ranges::min(cells.delays_us)))) - 1;
  const int last_lag =
      static_cast<int>(std::floor(in_steps(std::ranges::max(cells.delays_us)))) + 2;
  Correlator correlator(ears, centres_khz, step_ms, first_lag, last_lag);
  std::vector<FractionalDelay> delays;
  delays.reserve(cells.delays_us.size());
  for (const double delay_us : cells.delays_us) {
    delays.emplace_back(in_steps(delay_us), first_lag, centres_khz, step_ms);
  }

  // The sum of the bands' powers, for a sound whose mean square is 1.
  const double full_scale = 5 * std::numbers::pi / 32 * kBandwidthKhz / kSpacingKhz;
  const double half_power = full_scale * std::pow(10, kIcclHalfLevelDbfs / 10);
  const double duration_ms = sample_ms * static_cast<double>(ears.left.size());
  const auto n_frames = static_cast<std::size_t>(std::ceil(duration_ms / kIcclFrameMs - 1e-9));
  double loudest = 1e-30;
  std::size_t n_heard = 0;
  std::vector<Phasor> coherences;
  std::vector<double> correlations(delays.size());
  for (std::size_t frame = 0; frame < n_frames; ++frame) {
    const double middle_ms = (static_cast<double>(frame) + 0.5) * kIcclFrameMs;
    for (; sample_ms * static_cast<double>(n_heard) < middle_ms &&
           n_heard + step_samples <= ears.left.size();
         n_heard += step_samples) {
      correlator.step(ears.left.subspan(n_heard, step_samples),
                      ears.right.subspan(n_heard, step_samples));
    }
    double total = 0;
    for (std::size_t band = 0; band < centres_khz.size(); ++band) {
      total += correlator.power(band);
    }
    loudest = std::max(loudest, total);
    Matrix responses(delays.size(), cells.best_khz.size());
    for (std::size_t band = 0; band < centres_khz.size(); ++band) {
      const double share = correlator.power(band) / (total + half_power);
      if (share > kNegligibleShare) {
        correlator.coherences(band, coherences);
        for (std::size_t row = 0; row < delays.size(); ++row) {
          correlations[row] = delays[row].correlation(band, coherences);
        }
        add_band(cells, share, correlator.frequency_khz(band), correlations, responses);
      }
    }
    on_frame(responses);
  }
  return 10 * std::log10(loudest / full_scale);
}

}  // namespace avisim

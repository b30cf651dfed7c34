#include "glm/shape.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "core/require.hpp"
#include "core/vectors.hpp"
#include "simd/kernels.hpp"
#include "spikes/trains.hpp"

namespace avisim::glm {
namespace {

std::vector<double> spike_bins(const GlmTrial& trial, double start_ms, const GlmShape& shape) {
  const double bin_ms = bin_ms_of(shape);
  std::vector<double> bins = sorted_train(trial.spikes_ms);
  for (double& value : bins) {
    value = std::floor((value - start_ms + kEdgeSlackMs) / bin_ms);
  }
  return bins;
}

}  // namespace

void validate(const GlmShape& shape) {
  require_positive("frame_ms", shape.frame_ms);
  require_within("bin_ms", shape.bin_ms, shape.frame_ms / 1000, 1e6);
  require_within("the RF's number of lags", static_cast<double>(shape.n_lags), 1, 10000);
  require(shape.n_basis != 1 && shape.n_basis <= shape.n_lags, "n_basis is ", shape.n_basis,
          "; give from 2 to the RF's ", shape.n_lags, " lags, or none for a weight a lag");
  require(shape.tau_ms.size() <= simd::kMaxHistory, "there are ", shape.tau_ms.size(),
          " history time constants; give at most ", simd::kMaxHistory);
  for (const double tau_ms : shape.tau_ms) {
    require_positive("tau_ms", tau_ms);
  }
  require_non_negative("refractory_ms", shape.refractory_ms);
}

void validate(const GlmModel& model, const Matrix& stimulus) {
  validate(model.shape);
  require(model.rf.rows == stimulus.rows, "the model has ", model.rf.rows,
          " bands and the stimulus ", stimulus.rows, "; make the spectrogram as for the fit");
  require(model.history.size() == model.shape.tau_ms.size(), "there are ", model.history.size(),
          " history weights for ", model.shape.tau_ms.size(), " time constants; give one for each");
  require(model.initial_history.empty() || model.initial_history.size() == model.history.size(),
          "the initial history has ", model.initial_history.size(), " values for ",
          model.history.size(), " time constants; give one for each, or none");
  require_all_finite("the initial history", model.initial_history);
  require_within("most_a_bin", static_cast<double>(model.most_a_bin), 1, 1e9);
  require_finite("omega", model.omega);
  require_all_finite("the history", model.history);
  require_all_finite("the RF", model.rf.values);
  require_all_finite("the stimulus", stimulus.values);
}

Matrix basis_of(const GlmShape& shape) {
  Matrix basis(shape.n_basis > 0 ? shape.n_basis : shape.n_lags, shape.n_lags);
  const auto n = static_cast<double>(basis.rows);
  const auto warped = [](double lag) { return std::log(lag + 10); };
  const double last_centre = static_cast<double>(shape.n_lags) * (1 - 1.5 / n);
  const double step = (warped(last_centre) - warped(0)) / (n - 1);
  for (std::size_t j = 0; j < basis.rows; ++j) {
    if (shape.n_basis == 0) {
      basis(j, j) = 1;
      continue;
    }
    for (std::size_t lag = 0; lag < basis.cols; ++lag) {
      const double steps =
          (warped(static_cast<double>(lag)) - warped(0)) / step - static_cast<double>(j);
      basis(j, lag) = (1 + std::cos(std::numbers::pi * std::clamp(steps / 2, -1.0, 1.0))) / 2;
    }
    const double norm = view(basis.row(j)).matrix().norm();
    require(norm > 0, "n_basis is ", shape.n_basis, ", too many for ", shape.n_lags,
            " lags; give fewer, or none for a weight a lag");
    mutable_view(basis.row(j)) /= norm;
  }
  return basis;
}

std::size_t bins_a_frame(const GlmShape& shape) {
  return static_cast<std::size_t>(std::max(std::ceil(shape.frame_ms / shape.bin_ms - 1e-9), 1.0));
}

double bin_ms_of(const GlmShape& shape) {
  return shape.frame_ms / static_cast<double>(bins_a_frame(shape));
}

double refractory_bins(const GlmShape& shape) {
  return std::ceil(shape.refractory_ms / bin_ms_of(shape) - 1e-9);
}

std::pair<std::size_t, std::size_t> frames_of(const GlmTrial& trial, const GlmStimulus& stimulus,
                                              const GlmShape& shape) {
  const auto n = static_cast<double>(stimulus.values.cols);
  const double from_ms = trial.start_ms - stimulus.start_ms - kEdgeSlackMs;
  const double to_ms = trial.stop_ms - stimulus.start_ms + kEdgeSlackMs;
  require_finite("a trial's length", to_ms - from_ms);
  const double first = std::clamp(std::ceil(from_ms / shape.frame_ms), 0.0, n);
  const double end = std::clamp(std::floor(to_ms / shape.frame_ms), first, n);
  return {static_cast<std::size_t>(first), static_cast<std::size_t>(end)};
}

Spacing spacing_of(std::span<const GlmStimulus> stimuli, const GlmShape& shape) {
  Spacing found{.refractory_ms = shape.refractory_ms};
  const std::size_t n_phases = bins_a_frame(shape);
  const double least_gap = refractory_bins(shape);
  for (const GlmStimulus& stimulus : stimuli) {
    for (const GlmTrial& trial : stimulus.trials) {
      const auto [first, end] = frames_of(trial, stimulus, shape);
      const std::vector<double> bins = spike_bins(trial, stimulus.start_ms, shape);
      std::size_t in_bin = 1;
      for (std::size_t i = 1; i < bins.size(); ++i) {
        if (bins[i] < static_cast<double>(first * n_phases) ||
            bins[i] >= static_cast<double>(end * n_phases)) {
          continue;
        }
        const double gap = bins[i] - bins[i - 1];
        in_bin = gap == 0 ? in_bin + 1 : 1;
        found.most_a_bin = std::max(found.most_a_bin, in_bin);
        if (gap < least_gap) {
          ++found.n_early_spikes;
          found.refractory_ms = std::min(found.refractory_ms, gap * bin_ms_of(shape));
        }
      }
    }
  }
  return found;
}

History::History(const GlmShape& shape, std::span<const double> initial)
    : values_(initial.begin(), initial.end()), refractory_bins_(refractory_bins(shape)) {
  values_.resize(shape.tau_ms.size());
  for (const double tau_ms : shape.tau_ms) {
    decays_.push_back(std::exp(-bin_ms_of(shape) / tau_ms));
  }
}

History::History(const GlmShape& shape, const GlmTrial& trial, double start_ms,
                 std::size_t first_bin)
    : History(shape) {
  bin_ = static_cast<double>(first_bin);
  for (const double bin : spike_bins(trial, start_ms, shape)) {
    if (bin >= bin_) {
      spike_bins_.push_back(bin);
      continue;
    }
    ready_bin_ = bin + refractory_bins_;
    for (std::size_t j = 0; j < values_.size(); ++j) {
      values_[j] += std::pow(decays_[j], bin_ - bin);
    }
  }
}

Matrix History::decays_ahead(std::size_t n_bins) const {
  Matrix decays(decays_.size(), n_bins);
  for (std::size_t j = 0; j < decays.rows; ++j) {
    double left = 1;
    for (double& each : decays.row(j)) {
      each = std::exchange(left, left < 1e-30 ? 0 : left * decays_[j]);
    }
  }
  return decays;
}

}  // namespace avisim::glm

#pragma once

// What a GLM's shape implies: its basis, its bins and its spike history.

#include <utility>

#include "avisim/glm/glm.hpp"

namespace avisim::glm {

void validate(const GlmShape& shape);
void validate(const GlmModel& model, const Matrix& stimulus);

/// A row for each function, and a column for each lag.
Matrix basis_of(const GlmShape& shape);

std::size_t bins_a_frame(const GlmShape& shape);
double bin_ms_of(const GlmShape& shape);
/// The fewest bins from one spike to the next.
double refractory_bins(const GlmShape& shape);

/// The first frame that the trial covers whole, and the one after the last.
std::pair<std::size_t, std::size_t> frames_of(const GlmTrial& trial, const GlmStimulus& stimulus,
                                              const GlmShape& shape);

/// How close together the modelled spikes come.
struct Spacing {
  /// The longest that they keep, up to the shape's.
  double refractory_ms = 0;
  /// Those that break the shape's.
  std::size_t n_early_spikes = 0;
  std::size_t most_a_bin = 1;
};

Spacing spacing_of(std::span<const GlmStimulus> stimuli, const GlmShape& shape);

/// Walks through a trial's bins, which count from the stimulus's first frame.
class History {
 public:
  /// No `initial` values are zeros.
  explicit History(const GlmShape& shape, std::span<const double> initial = {});
  /// Starts at `first_bin` of a recorded trial, which `advance` then follows.
  History(const GlmShape& shape, const GlmTrial& trial, double start_ms, std::size_t first_bin);

  /// Of the spikes before the present bin.
  const std::vector<double>& values() const { return values_; }
  double weighted(const std::vector<double>& weights) const {
    double sum = 0;
    for (std::size_t j = 0; j < values_.size(); ++j) {
      sum += weights[j] * values_[j];
    }
    return sum;
  }

  bool refractory(std::size_t bins_ahead = 0) const {
    return bin_ + static_cast<double>(bins_ahead) < ready_bin_;
  }
  /// What is left of each value after 0 to `n_bins` - 1 bins, with a row for each value.
  Matrix decays_ahead(std::size_t n_bins) const;
  /// Passes over bins without a spike, by a table from `decays_ahead`.
  void coast(std::size_t n_bins, const Matrix& decays) {
    bin_ += static_cast<double>(n_bins);
    for (std::size_t j = 0; j < values_.size(); ++j) {
      values_[j] *= decays(j, n_bins);
    }
  }

  /// The recorded spikes in the present bin.
  double count() const {
    std::size_t end = next_spike_;
    while (end < spike_bins_.size() && spike_bins_[end] == bin_) {
      ++end;
    }
    return static_cast<double>(end - next_spike_);
  }

  void advance(double n_spikes) {
    if (n_spikes > 0) {
      ready_bin_ = bin_ + refractory_bins_;
    }
    ++bin_;
    next_spike_ += static_cast<std::size_t>(n_spikes);
    for (std::size_t j = 0; j < values_.size(); ++j) {
      const double value = (values_[j] + n_spikes) * decays_[j];
      values_[j] = value < 1e-30 ? 0 : value;  // Denormals are very slow.
    }
  }

 private:
  std::vector<double> decays_;
  std::vector<double> values_;
  std::vector<double> spike_bins_;
  std::size_t next_spike_ = 0;
  double bin_ = 0;
  double refractory_bins_;
  double ready_bin_ = 0;
};

}  // namespace avisim::glm

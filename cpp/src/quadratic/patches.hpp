#pragma once

// A patch is the last n_lags frames, oldest first, with the bands running fastest. Frames are
// stored in that order, so a patch is a stretch of memory, and no design is ever built.

#include <optional>
#include <span>
#include <vector>

#include "avisim/glm/glm.hpp"
#include "linear/products.hpp"

namespace avisim::quadratic {

inline constexpr std::size_t kFolds = 4;

/// logit P = a + h·x + x'Jx. A linear model has an empty J.
struct Model {
  double a = 0;
  Vector h;
  RowMatrix j;
};

/// For each frame: how many trials had a spike in it, and how many were recorded.
struct Counts {
  Vector spikes;
  Vector trials;

  /// The negative log-likelihood of frames from `first` on. `residuals` gets its derivatives.
  template <class Real>
  double cost_and_residuals(const Eigen::ArrayX<Real>& z, Index first,
                            Eigen::ArrayX<Real>& residuals) const {
    const Eigen::ArrayX<Real> n = trials.segment(first, z.size()).template cast<Real>();
    const Eigen::ArrayX<Real> y = spikes.segment(first, z.size()).template cast<Real>();
    const simd::LogisticRequest<Real> request{to_size(z.size()), z.data(), n.data(), y.data()};
    residuals.resize(z.size());
    double sum = 0;
    if constexpr (std::is_same_v<Real, float>) {
      sum = simd::active_kernels().float_logistic_cost(request, residuals.data());
    } else {
      sum = simd::active_kernels().logistic_cost(request, residuals.data());
    }
    residuals = n * residuals - y;
    return sum;
  }
  /// That of all frames. `chances` gets each one's chance of a spike.
  double cost(const Vector& logits, Eigen::ArrayXd& chances) const;
  double cost(const Vector& logits) const;
  Vector residuals(const Vector& logits) const;
  double mean_logit() const {
    return std::log((spikes.sum() + 0.01) / (trials.sum() - spikes.sum() + 0.01));
  }
  Counts shifted(Index by) const;
};

struct Patches {
  /// A run of frames within one stimulus and one fold.
  struct Block {
    Index first_value;
    Index first_frame;
    Index size;
    std::size_t fold;
  };

  /// Bands become (value - mean) × scale. Without these two, they are z-scored.
  Patches(std::span<const GlmStimulus> stimuli, double frame_ms, std::size_t lags,
          std::span<const double> band_means, std::span<const double> band_scales);

  Index n_bands() const { return means.size(); }
  Index size() const { return n_lags * n_bands(); }
  Index n_frames() const { return counts.spikes.size(); }

  template <class Real>
  auto rows(const Real* stored, const Block& block) const {
    return Eigen::Map<const RowsOf<Real>, 0, Eigen::OuterStride<>>(
        stored + block.first_value, block.size, size(), Eigen::OuterStride<>(n_bands()));
  }

  /// The counts of one fold's frames, or of all the others, with the rest at 0.
  Counts part_of(const Counts& all, std::size_t fold, bool inside) const;

  /// The patches along their strongest principal components, which hold this share of their
  /// variance. Each becomes one frame, with a band for each component. There are none if that
  /// would not halve their size.
  std::optional<Patches> principal(double share, const RunControl& control) const;

  Index n_lags;
  Vector means;
  Vector scales;
  std::vector<double> values;
  std::vector<Block> blocks;
  Counts counts;
  /// Frames of a trial with more than one spike, which count as one.
  std::size_t n_crowded = 0;
};

}  // namespace avisim::quadratic

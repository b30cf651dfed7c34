#include "quadratic/patches.hpp"

#include <algorithm>

#include "core/require.hpp"
#include "core/vectors.hpp"
#include "glm/shape.hpp"
#include "linear/decompose.hpp"

namespace avisim::quadratic {
namespace {

constexpr Index kBlockFrames = 96;
constexpr Index kMostDimensions = 4000;

void z_score(Patches& patches, std::span<const GlmStimulus> stimuli) {
  double n = 0;
  patches.means = Vector::Zero(to_index(stimuli.front().values.rows));
  for (const GlmStimulus& stimulus : stimuli) {
    patches.means += view(stimulus.values).rowwise().sum();
    n += static_cast<double>(stimulus.values.cols);
  }
  patches.means /= n;
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(patches.n_bands());
  for (const GlmStimulus& stimulus : stimuli) {
    squares += (view(stimulus.values).colwise() - patches.means).rowwise().squaredNorm().array();
  }
  const Eigen::ArrayXd sds = (squares / n).sqrt();
  patches.scales = (sds > 1e-12 * patches.means.array().abs()).select(1 / sds, 0);
  require(patches.scales.any(),
          "the stimulus never changes, so it shows no features; give one that varies");
}

}  // namespace

double Counts::cost(const Vector& logits, Eigen::ArrayXd& chances) const {
  chances.resize(logits.size());
  return simd::active_kernels().logistic_cost(
      {to_size(logits.size()), logits.data(), trials.data(), spikes.data()}, chances.data());
}

double Counts::cost(const Vector& logits) const {
  Eigen::ArrayXd unused;
  return cost(logits, unused);
}

Vector Counts::residuals(const Vector& logits) const {
  Eigen::ArrayXd chances;
  cost(logits, chances);
  return trials.array() * chances - spikes.array();
}

Counts Counts::shifted(Index by) const {
  Counts out = *this;
  std::rotate(out.spikes.begin(), out.spikes.begin() + by, out.spikes.end());
  std::rotate(out.trials.begin(), out.trials.begin() + by, out.trials.end());
  return out;
}

Patches::Patches(std::span<const GlmStimulus> stimuli, double frame_ms, std::size_t lags,
                 std::span<const double> band_means, std::span<const double> band_scales)
    : n_lags(to_index(lags)), means(view(band_means)), scales(view(band_scales)) {
  require(!stimuli.empty() && lags > 0, "give at least one stimulus and one lag");
  const GlmShape shape{frame_ms, frame_ms, lags, 0, {}};
  for (const GlmStimulus& stimulus : stimuli) {
    require(stimulus.values.rows == stimuli.front().values.rows,
            "the stimuli differ in their bands");
  }
  if (band_means.empty()) {
    z_score(*this, stimuli);
  }
  require(size() <= kMostDimensions, "a patch has ", size(), " dimensions, and the limit is ",
          kMostDimensions, "; use fewer bands or lags");
  require(to_index(stimuli.front().values.rows) == n_bands() && scales.size() == n_bands(),
          "the model has other bands than the stimulus");
  std::vector<double> spikes;
  std::vector<double> trials;
  std::vector<Index> starts;
  for (const GlmStimulus& stimulus : stimuli) {
    std::vector<double> fired(stimulus.values.cols);
    std::vector<double> recorded(stimulus.values.cols);
    for (const GlmTrial& trial : stimulus.trials) {
      const auto [first, end] = glm::frames_of(trial, stimulus, shape);
      glm::History walk(shape, trial, stimulus.start_ms, first);
      for (std::size_t frame = first; frame < end; ++frame) {
        const double count = walk.count();
        fired[frame] += std::min(count, 1.0);
        recorded[frame] += 1;
        n_crowded += count > 1 ? 1 : 0;
        walk.advance(count);
      }
    }
    const Index origin = to_index(values.size());
    for (Index frame = 1 - n_lags; frame < to_index(fired.size()); ++frame) {
      for (Index band = 0; band < n_bands(); ++band) {
        const double heard = frame < 0 ? 0 : stimulus.values(to_size(band), to_size(frame));
        values.push_back((heard - means[band]) * scales[band]);
      }
      if (frame >= 0 && recorded[to_size(frame)] > 0) {
        spikes.push_back(fired[to_size(frame)]);
        trials.push_back(recorded[to_size(frame)]);
        starts.push_back(origin + frame * n_bands());
      }
    }
  }
  counts = {view(spikes), view(trials)};
  for (std::size_t frame = 0; frame < starts.size(); ++frame) {
    const std::size_t fold = frame * kFolds / starts.size();
    if (blocks.empty() || blocks.back().fold != fold || blocks.back().size == kBlockFrames ||
        starts[frame] != starts[frame - 1] + n_bands()) {
      blocks.push_back({starts[frame], to_index(frame), 0, fold});
    }
    ++blocks.back().size;
  }
}

std::optional<Patches> Patches::principal(double share, const RunControl& control) const {
  const Products products;
  RowMatrix moment = RowMatrix::Zero(size(), size());
  for (const Block& block : blocks) {
    products.add_gram(rows(values.data(), block), moment);
  }
  const Spectrum spectrum = spectrum_of(moment, control);
  Index n = 1;
  while (n < size() && spectrum.values.tail(n).sum() < share * moment.trace()) {
    ++n;
  }
  if (2 * n > size()) {
    return std::nullopt;
  }
  const RowMatrix axes = spectrum.vectors.bottomRows(n).transpose();
  Patches out = *this;
  out.n_lags = 1;
  out.means.setZero(n);
  out.scales.setOnes(n);
  out.values.assign(to_size(n_frames() * n), 0);
  Eigen::Map<RowMatrix> turned(out.values.data(), n_frames(), n);
  for (Block& block : out.blocks) {
    products.add(rows(values.data(), block), axes,
                 turned.middleRows(block.first_frame, block.size));
    block.first_value = block.first_frame * n;
  }
  return out;
}

Counts Patches::part_of(const Counts& all, std::size_t fold, bool inside) const {
  Counts part = all;
  for (const Block& block : blocks) {
    if ((block.fold == fold) != inside) {
      part.spikes.segment(block.first_frame, block.size).setZero();
      part.trials.segment(block.first_frame, block.size).setZero();
    }
  }
  return part;
}

}  // namespace avisim::quadratic

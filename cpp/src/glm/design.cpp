#include "glm/design.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace avisim::glm {
namespace {

constexpr std::size_t kChunkFrames = 512;
constexpr double kMostHistoryValues = 1e9;

struct Span {
  std::size_t first = SIZE_MAX;
  std::size_t end = 0;

  std::size_t size() const { return end > first ? end - first : 0; }
};

Span span_of(const GlmStimulus& stimulus, const GlmShape& shape) {
  Span span;
  for (const GlmTrial& trial : stimulus.trials) {
    if (const auto [first, end] = frames_of(trial, stimulus, shape); first < end) {
      span = {std::min(span.first, first), std::max(span.end, end)};
    }
  }
  return span;
}

void standardise(Design& design, std::span<const GlmStimulus> stimuli) {
  const std::size_t n_bands = stimuli.front().values.rows;
  design.band_means = Vector::Zero(to_index(n_bands));
  double n_frames = 0;
  double n_trial_frames = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    require(stimulus.values.rows == n_bands && n_bands > 0, "one stimulus has ", n_bands,
            " bands and another ", stimulus.values.rows, "; make them with one recipe");
    require_all_finite("the stimulus", stimulus.values.values);
    design.band_means += view(stimulus.values).rowwise().sum();
    n_frames += static_cast<double>(stimulus.values.cols);
    n_trial_frames +=
        static_cast<double>(span_of(stimulus, design.shape).size() * stimulus.trials.size());
  }
  const double n_bins = n_trial_frames * static_cast<double>(bins_a_frame(design.shape));
  require(n_bins > 0, "no trial covers a whole frame of its stimulus; check the times' unit");
  require(n_bins * static_cast<double>(design.n_history()) <= kMostHistoryValues, "there are ",
          n_bins, " bins, which times the time constants is over ", kMostHistoryValues,
          "; use fewer trials or a longer bin_ms");
  design.band_means /= n_frames;
  double squares = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    squares += (view(stimulus.values).colwise() - design.band_means).squaredNorm();
  }
  design.stimulus_sd = std::sqrt(squares / (n_frames * static_cast<double>(n_bands)));
  require(std::isfinite(design.stimulus_sd) &&
              design.stimulus_sd > 1e-12 * design.band_means.cwiseAbs().maxCoeff(),
          "the stimulus has an SD of ", design.stimulus_sd,
          " over time, so it shows no RF; give one that varies");
}

Chunk<double> stimulus_chunk(const Design& design, const Matrix& values, Span span,
                             std::size_t fold) {
  const Index early = to_index(design.shape.n_lags) - 1;
  const Index heard = to_index(span.size()) + std::min(early, to_index(span.first));
  Chunk<double> chunk;
  chunk.fold = fold;
  chunk.by_band = RowMatrix::Zero(design.n_bands(), to_index(span.size()) + early);
  chunk.by_band.rightCols(heard) = view(values).middleCols(to_index(span.end) - heard, heard);
  chunk.by_band = (chunk.by_band.colwise() - design.band_means) / design.stimulus_sd;
  chunk.by_frame = chunk.by_band.transpose();
  chunk.counts = Vector::Zero(to_index(span.size()));
  chunk.spike_history = Vector::Zero(design.n_history());
  return chunk;
}

/// Returns how many bins hold more than one spike.
std::size_t add_trial(Chunk<double>& chunk, Index first_frame, Index n_frames,
                      const RowMatrix& decays, History& history) {
  const Index n_history = decays.rows();
  Strip<double>& strip =
      chunk.strips.emplace_back(Strip<double>{first_frame, RowMatrix(n_history, n_frames)});
  strip.phases.resize(to_size(decays.cols()));
  std::vector<std::vector<double>> added(strip.phases.size());
  const Eigen::Map<const Vector> values(history.values().data(), n_history);
  std::size_t n_crowded = 0;
  for (Index frame = 0; frame < n_frames; ++frame) {
    strip.history.col(frame) = values;
    bool has_fired = false;
    for (std::size_t bin = 0; bin < strip.phases.size(); ++bin) {
      if (history.refractory()) {
        strip.phases[bin].refractory.push_back(frame);
      } else if (has_fired) {
        strip.phases[bin].after_spike.push_back(frame);
        const Vector rest =
            values - decays.col(to_index(bin)).cwiseProduct(strip.history.col(frame));
        added[bin].insert(added[bin].end(), rest.begin(), rest.end());
      }
      const double count = history.count();
      if (count > 0) {
        has_fired = true;
        chunk.counts[first_frame + frame] += count;
        chunk.spike_history += count * values;
        n_crowded += count > 1 ? 1 : 0;
      }
      history.advance(count);
    }
  }
  for (std::size_t bin = 0; bin < added.size(); ++bin) {
    Phase<double>& phase = strip.phases[bin];
    phase.added =
        Eigen::Map<const RowMatrix>(added[bin].data(), std::ssize(phase.after_spike), n_history);
  }
  chunk.n_bins += static_cast<double>(n_frames * decays.cols());
  return n_crowded;
}

std::vector<double> mean_initial_history(std::span<const GlmStimulus> stimuli,
                                         const GlmShape& shape) {
  Vector sum = Vector::Zero(to_index(shape.tau_ms.size()));
  double n_trials = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    for (const GlmTrial& trial : stimulus.trials) {
      const History history(shape, trial, stimulus.start_ms, 0);
      sum += Eigen::Map<const Vector>(history.values().data(), sum.size());
      ++n_trials;
    }
  }
  sum /= n_trials;
  return {sum.begin(), sum.end()};
}

}  // namespace

Design::Design(std::span<const GlmStimulus> stimuli, const GlmShape& given, std::size_t n_folds)
    : shape(given) {
  validate(shape);
  require(!stimuli.empty(), "there are no stimuli; give at least one");
  basis = view(basis_of(shape));
  standardise(*this, stimuli);
  spacing = spacing_of(stimuli, shape);
  shape.refractory_ms = spacing.refractory_ms;
  initial_history = mean_initial_history(stimuli, shape);
  std::size_t total = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    total += span_of(stimulus, shape).size();
  }
  if (n_folds == 0 || total < n_folds) {
    throw InputError(
        concat("there are ", total, " frames for ", n_folds, " folds; give more data"));
  }
  const std::size_t n_phases = bins_a_frame(shape);
  decays = view(History(shape).decays_ahead(n_phases));
  std::size_t done = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    const Span whole = span_of(stimulus, shape);
    const std::size_t first_chunk = chunks.each.size();
    std::vector<Span> spans;
    for (std::size_t first = whole.first; first < whole.end; first = spans.back().end) {
      const std::size_t fold = done * n_folds / total;
      const std::size_t fold_end = ((fold + 1) * total + n_folds - 1) / n_folds;
      spans.push_back(
          {first, first + std::min({kChunkFrames, whole.end - first, fold_end - done})});
      chunks.each.push_back(stimulus_chunk(*this, stimulus.values, spans.back(), fold));
      done += spans.back().size();
    }
    for (const GlmTrial& trial : stimulus.trials) {
      const auto [first, end] = frames_of(trial, stimulus, shape);
      History history(shape, trial, stimulus.start_ms, first * n_phases);
      for (std::size_t i = 0; i < spans.size(); ++i) {
        const Span part{std::max(first, spans[i].first), std::min(end, spans[i].end)};
        if (part.size() > 0) {
          n_crowded_bins +=
              add_trial(chunks.each[first_chunk + i], to_index(part.first - spans[i].first),
                        to_index(part.size()), decays, history);
        }
      }
    }
  }
}

Chunks<float> rounded(const Chunks<double>& chunks) {
  // Times a small count, a fainter history would be denormal, and slow.
  constexpr double kFaintest = 1e-15;
  const auto single = [&](const RowMatrix& history) -> RowsOf<float> {
    return (history.array() < kFaintest).select(0, history).cast<float>();
  };
  Chunks<float> out;
  for (const auto& [fold, by_band, by_frame, strips, counts, spike_history, n_bins] : chunks.each) {
    out.each.push_back(
        {fold, by_band.cast<float>(), by_frame.cast<float>(), {}, counts, spike_history, n_bins});
    for (const auto& [first_frame, history, phases] : strips) {
      Strip<float> strip{first_frame, single(history)};
      for (const auto& [refractory, after_spike, added] : phases) {
        strip.phases.push_back({refractory, after_spike, single(added)});
      }
      out.each.back().strips.push_back(std::move(strip));
    }
  }
  return out;
}

GlmModel Design::model_of(double intercept, const Vector& history, const RowMatrix& weights) const {
  const RowMatrix rf = Products().of(weights.transpose(), basis) / stimulus_sd;
  const double omega = band_means.dot(rf.rowwise().sum()) - intercept + std::log(bin_ms_of(shape));
  return {shape,          plain(rf), omega, {history.begin(), history.end()}, spacing.most_a_bin,
          initial_history};
}

}  // namespace avisim::glm

#include "avisim/coding/coding.hpp"

#include <algorithm>
#include <cmath>

#include "coding/decode.hpp"
#include "coding/heard.hpp"
#include "coding/prediction.hpp"
#include "coding/rate_code.hpp"
#include "coding/reliability.hpp"
#include "coding/windows.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

// The distance matrix grows with the square of this.
constexpr std::size_t kMostDecodedTrains = 3000;

std::vector<double> edges_hz(const RateCode& code, std::size_t n_bins) {
  const double step_hz = (code.highest_hz - code.lowest_hz) / static_cast<double>(n_bins);
  std::vector<double> edges(n_bins + 1, code.highest_hz);
  for (std::size_t bin = 0; bin < n_bins; ++bin) {
    edges[bin] = code.lowest_hz + static_cast<double>(bin) * step_hz;
  }
  return edges;
}

}  // namespace

CodingMetrics coding_metrics(std::span<const CodingStimulus> stimuli,
                             const CodingSettings& settings) {
  const HeardTrials heard(stimuli);
  require_within("bin_ms", settings.bin_ms, 1e-3, 1e9);
  const std::vector<Rendition> renditions = renditions_of(stimuli);
  const RateCode code =
      rate_code(heard.stimuli(), renditions, settings.n_bins, settings.from_zero, settings.seed);
  CodingMetrics metrics{.rate_hz = defined(mean_rate_hz(heard.stimuli())),
                        .selectivity = defined(code.selectivity),
                        .total_entropy = defined(code.plain.total_entropy),
                        .noise_entropy = defined(code.plain.noise_entropy),
                        .mi = defined(code.plain.mi),
                        .efficiency = defined(code.plain.efficiency),
                        .total_entropy_corrected = defined(code.corrected.total_entropy),
                        .noise_entropy_corrected = defined(code.corrected.noise_entropy),
                        .mi_corrected = defined(code.corrected.mi),
                        .efficiency_corrected = defined(code.corrected.efficiency),
                        .mean_rates_hz = code.mean_rates_hz,
                        .edges_hz = edges_hz(code, settings.n_bins),
                        .distribution = code.distribution};
  for (const Rendition& rendition : renditions) {
    for (const Interval& recorded : heard.stimuli()[rendition.stimulus].recorded) {
      metrics.n_skipped_rates += recorded.covers(rendition.interval) ? 0 : 1;
    }
  }
  std::vector<StimulusTrials> binned;
  for (const StimulusTrials& trials : heard.stimuli()) {
    StimulusTrials used = psth_trials(trials, settings.bin_ms, 0);
    if (shows_noise(used, settings.bin_ms)) {
      metrics.n_psth_trials += used.trains.size();
      binned.push_back(std::move(used));
    }
  }
  metrics.even_odd = defined(even_odd_correlation(binned, settings.bin_ms));
  metrics.cc_max = defined(cc_max(binned, settings.bin_ms));
  return metrics;
}

PredictionScore score_predictions(std::span<const StimulusTrials> stimuli,
                                  std::span<const CodingPrediction> predictions, double bin_ms) {
  PredictionScore score;
  std::vector<StimulusTrials> binned;
  std::vector<std::span<const double>> aligned;
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    const std::span<const double> values = predictions[i].values;
    const double start_ms = predictions[i].start_ms;
    const double stop_ms = start_ms + static_cast<double>(values.size()) * bin_ms;
    const auto predicted = [&](double time_ms) {
      return std::clamp(time_ms, std::max(start_ms, 0.0), std::max(stop_ms, 0.0));
    };
    StimulusTrials trials = stimuli[i];
    for (Interval& interval : trials.recorded) {
      interval = {predicted(interval.start_ms), predicted(interval.stop_ms)};
    }
    StimulusTrials used = psth_trials(trials, bin_ms, start_ms);
    if (shows_noise(used, bin_ms)) {
      const double first = std::round((used.recorded[0].start_ms - start_ms) / bin_ms);
      aligned.push_back(values.subspan(std::min(static_cast<std::size_t>(first), values.size())));
      score.n_trials += used.trains.size();
      score.n_bins += whole_bins(used, bin_ms).count;
      binned.push_back(std::move(used));
    }
  }
  const double r = psth_correlation(binned, aligned, bin_ms, false);
  const double ceiling = cc_max(binned, bin_ms);
  score.cc_norm = defined(r / ceiling);
  score.r = defined(r);
  score.cc_max = defined(ceiling);
  return score;
}

PredictionScore cc_norm(std::span<const CodingStimulus> stimuli,
                        std::span<const CodingPrediction> predictions, double bin_ms) {
  const HeardTrials heard(stimuli);
  require_within("bin_ms", bin_ms, 1e-3, 1e9);
  require(predictions.size() == stimuli.size(), "there are ", predictions.size(),
          " predictions for ", stimuli.size(), " stimuli; give one for each");
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    const CodingPrediction& prediction = predictions[i];
    const std::string name = concat("prediction ", i);
    require_all_finite(name, prediction.values);
    require_finite(name + ": start_ms", prediction.start_ms);
    const std::size_t n_bins = prediction.values.size();
    const double stop_ms = prediction.start_ms + static_cast<double>(n_bins) * bin_ms;
    const auto longest = std::ranges::max_element(stimuli[i].trials, {}, &CodingTrial::stop_ms);
    require(!has_another_step(stop_ms, bin_ms, heard.stimuli()[i].recorded, stimuli[i].duration_ms,
                              longest->stop_ms),
            name, " has ", n_bins, " bins of ", bin_ms, " ms from ", prediction.start_ms,
            " ms, but its stimulus lasts ", stimuli[i].duration_ms,
            " ms; give a value for each bin of it, or set bin_ms and start_ms to match");
  }
  return score_predictions(heard.stimuli(), predictions, bin_ms);
}

std::optional<Decoding> decode(std::span<const CodingStimulus> stimuli, double tau_ms,
                               std::uint64_t seed, Decoder decoder) {
  const HeardTrials heard(stimuli);
  require_positive("tau_ms", tau_ms);
  const std::optional<Interval> window = heard.best_window();
  if (stimuli.size() < 2 || !window) {
    return std::nullopt;
  }
  std::vector<StimulusTrials> used = heard.covering(*window);
  std::size_t n_trains = 0;
  for (const StimulusTrials& trials : used) {
    n_trains += trials.trains.size();
  }
  if (n_trains == used.size()) {
    return std::nullopt;
  }
  const std::size_t most_each = n_trains > kMostDecodedTrains
                                    ? std::max<std::size_t>(2, kMostDecodedTrains / used.size())
                                    : n_trains;
  for (StimulusTrials& trials : used) {
    trials.trains.resize(std::min(trials.trains.size(), most_each));
  }
  return decode(used, *window, tau_ms, seed, decoder);
}

}  // namespace avisim

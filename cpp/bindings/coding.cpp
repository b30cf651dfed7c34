#include "avisim/coding/coding.hpp"

#include "avisim/coding/population.hpp"
#include "avisim/coding/response.hpp"
#include "coding/prediction.hpp"
#include "coding/rate_code.hpp"
#include "coding/reliability.hpp"
#include "coding/tracking.hpp"
#include "coding/windows.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

std::vector<Interval> intervals_from(const Input2d& rows) {
  std::vector<Interval> intervals(rows.shape(0));
  for (std::size_t trial = 0; trial < intervals.size(); ++trial) {
    intervals[trial] = {rows(trial, 0), rows(trial, 1)};
  }
  return intervals;
}

std::tuple<double, double> tuple_of(const Interval& interval) {
  return {interval.start_ms, interval.stop_ms};
}

/// For each stimulus: its duration, trains, recorded intervals and syllables.
using StimulusRows = std::vector<std::tuple<double, std::vector<Input1d>, Input2d,
                                            std::vector<std::tuple<double, double, std::string>>>>;

std::vector<CodingStimulus> stimuli_from(const StimulusRows& rows) {
  std::vector<CodingStimulus> stimuli;
  for (const auto& [duration_ms, trains, recorded, syllables] : rows) {
    CodingStimulus& stimulus = stimuli.emplace_back();
    stimulus.duration_ms = duration_ms;
    const std::vector<Interval> intervals = intervals_from(recorded);
    for (std::size_t trial = 0; trial < trains.size(); ++trial) {
      const Train train = span_of(trains[trial]);
      const Interval& interval = intervals.at(trial);
      stimulus.trials.push_back(
          {{train.begin(), train.end()}, interval.start_ms, interval.stop_ms});
    }
    for (const auto& [onset_ms, offset_ms, label] : syllables) {
      stimulus.syllables.push_back({onset_ms, offset_ms, label});
    }
  }
  return stimuli;
}

/// Views the pair of trains and intervals from `heard_trials`, which the caller keeps alive.
std::vector<StimulusTrials> trials_from(nb::handle responses) {
  using Trains = std::vector<std::vector<Input1d>>;
  // Without conversion, so that no view is of a temporary.
  const auto spikes = nb::cast<Trains>(responses[0], false);
  const auto intervals = nb::cast<std::vector<Input2d>>(responses[1]);
  std::vector<StimulusTrials> stimuli(spikes.size());
  for (std::size_t i = 0; i < stimuli.size(); ++i) {
    stimuli[i].trains = spans_of(spikes[i]);
    stimuli[i].recorded = intervals_from(intervals.at(i));
  }
  return stimuli;
}

using RenditionRows = std::vector<std::tuple<std::size_t, std::size_t, double, double>>;

std::vector<Rendition> renditions_from(const RenditionRows& rows) {
  std::vector<Rendition> renditions;
  renditions.reserve(rows.size());
  for (const auto& [stimulus, syllable, onset_ms, offset_ms] : rows) {
    renditions.push_back({stimulus, syllable, {onset_ms, offset_ms}});
  }
  return renditions;
}

void bind_windows(nb::module_& module) {
  module.def(
      "heard_intervals",
      [](const Input2d& recorded, double duration_ms) {
        std::vector<double> ends_ms;
        for (const Interval& interval : intervals_from(recorded)) {
          const Interval heard = heard_interval(interval, duration_ms);
          ends_ms.insert(ends_ms.end(), {heard.start_ms, heard.stop_ms});
        }
        return to_numpy(std::move(ends_ms), {recorded.shape(0), 2});
      },
      "recorded"_a, "duration_ms"_a);
  module.def(
      "best_window",
      [](const std::vector<Input2d>& arrays) {
        std::vector<std::vector<Interval>> groups(arrays.size());
        std::ranges::transform(arrays, groups.begin(), intervals_from);
        return unless_empty(best_window(groups), tuple_of);
      },
      "arrays"_a);
  module.def(
      "covering",
      [](const Input2d& heard, double start_ms, double stop_ms) {
        std::vector<bool> covers;
        for (const Interval& interval : intervals_from(heard)) {
          covers.push_back(interval.covers({start_ms, stop_ms}));
        }
        return covers;
      },
      "heard"_a, "start_ms"_a, "stop_ms"_a);
  module.def(
      "psth_window",
      [](const Input2d& heard, double bin_ms, double origin_ms) {
        const PsthWindow found = psth_window(intervals_from(heard), bin_ms, origin_ms);
        return std::tuple(tuple_of(found.window), tuple_of(found.bins), found.is_used);
      },
      "heard"_a, "bin_ms"_a, "origin_ms"_a);
  module.def(
      "has_another_step",
      [](double stop_ms, double step_ms, const Input2d& heard, double duration_ms,
         double recorded_until_ms) {
        return has_another_step(stop_ms, step_ms, intervals_from(heard), duration_ms,
                                recorded_until_ms);
      },
      "stop_ms"_a, "step_ms"_a, "heard"_a, "duration_ms"_a, "recorded_until_ms"_a);
  module.def(
      "renditions",
      [](const StimulusRows& stimuli) {
        RenditionRows rows;
        for (const auto& [stimulus, syllable, interval] : renditions_of(stimuli_from(stimuli))) {
          rows.emplace_back(stimulus, syllable, interval.start_ms, interval.stop_ms);
        }
        return rows;
      },
      "stimuli"_a);
}

void bind_metrics(nb::module_& module) {
  module.def(
      "syllable_rates",
      [](py::HeardTrials responses, const RenditionRows& rows) {
        return arrays_of(syllable_rates(trials_from(responses), renditions_from(rows)));
      },
      "responses"_a, "rows"_a);
  module.def(
      "coding_metrics",
      [](const StimulusRows& rows, std::size_t n_bins, bool from_zero, double bin_ms,
         std::uint64_t seed) {
        const auto stimuli = stimuli_from(rows);
        CodingMetrics found =
            without_gil([&] { return coding_metrics(stimuli, {n_bins, from_zero, bin_ms, seed}); });
        nb::dict fields;
        const auto write = write_to(fields);
        write("rate_hz", found.rate_hz);
        write("n_syllables", found.mean_rates_hz.size());
        write("selectivity", found.selectivity);
        write("total_entropy", found.total_entropy);
        write("noise_entropy", found.noise_entropy);
        write("mi", found.mi);
        write("efficiency", found.efficiency);
        write("total_entropy_corrected", found.total_entropy_corrected);
        write("noise_entropy_corrected", found.noise_entropy_corrected);
        write("mi_corrected", found.mi_corrected);
        write("efficiency_corrected", found.efficiency_corrected);
        write("even_odd", found.even_odd);
        write("cc_max", found.cc_max);
        fields["mean_rates_hz"] = to_numpy(std::move(found.mean_rates_hz));
        fields["edges_hz"] = to_numpy(std::move(found.edges_hz));
        fields["distribution"] = to_numpy(std::move(found.distribution));
        return fields;
      },
      "rows"_a, "n_bins"_a, "from_zero"_a, "bin_ms"_a, "seed"_a);
  module.def(
      "prediction_scores",
      [](py::HeardTrials responses, const std::vector<Input1d>& signals,
         const std::vector<double>& starts_ms, double bin_ms) {
        const auto stimuli = trials_from(responses);
        std::vector<CodingPrediction> predictions(stimuli.size());
        for (std::size_t i = 0; i < stimuli.size(); ++i) {
          const std::span<const double> values = span_of(signals.at(i));
          predictions[i] = {{values.begin(), values.end()}, starts_ms.at(i)};
        }
        const PredictionScore score = score_predictions(stimuli, predictions, bin_ms);
        return std::tuple(score.cc_norm, score.r, score.cc_max);
      },
      "responses"_a, "signals"_a, "starts_ms"_a, "bin_ms"_a);
}

void bind_response(nb::module_& module) {
  nb::class_<ResponseMetrics>(module, "ResponseMetrics")
      .def_ro("spontaneous_hz", &ResponseMetrics::spontaneous_hz)
      .def_ro("driven_hz", &ResponseMetrics::driven_hz)
      .def_ro("reliability", &ResponseMetrics::reliability)
      .def_ro("rate_p", &ResponseMetrics::rate_p)
      .def_ro("timing_p", &ResponseMetrics::timing_p)
      .def_ro("p", &ResponseMetrics::p)
      .def_ro("latency_ms", &ResponseMetrics::latency_ms)
      .def_ro("trial_rates_hz", &ResponseMetrics::trial_rates_hz);
  module.def(
      "response_metrics",
      [](const StimulusRows& heard, const StimulusRows& silent, double baseline_ms, double bin_ms,
         std::uint64_t seed) {
        const auto stimuli = stimuli_from(heard), silences = stimuli_from(silent);
        return without_gil(
            [&] { return response_metrics(stimuli, silences, {baseline_ms, bin_ms, seed}); });
      },
      "stimuli"_a, "silences"_a, "baseline_ms"_a, "bin_ms"_a, "seed"_a);
}

void bind_decoding(nb::module_& module) {
  nb::enum_<Decoder>(module, "Decoder")
      .value("kmeans", Decoder::kmeans)
      .value("templates", Decoder::templates);
  module.def(
      "decode_stimuli",
      [](const StimulusRows& rows, double tau_ms, std::uint64_t seed, Decoder decoder) {
        const auto stimuli = stimuli_from(rows);
        auto decoded = without_gil([&] { return decode(stimuli, tau_ms, seed, decoder); });
        return unless_empty(decoded, [](Decoding& found) {
          return std::tuple(found.accuracy, found.chance, found.p,
                            tuple_of({found.start_ms, found.stop_ms}),
                            to_numpy(std::move(found.confusion)));
        });
      },
      "stimuli"_a, "tau_ms"_a, "seed"_a, "decoder"_a);
  module.def(
      "decode_population",
      [](const std::vector<std::tuple<StimulusRows, std::size_t>>& rows, double tau_ms,
         std::uint64_t seed, unsigned threads) {
        std::vector<PopulationCell> cells;
        cells.reserve(rows.size());
        for (const auto& [stimuli, session] : rows) {
          cells.push_back({stimuli_from(stimuli), session});
        }
        const RunControl control = run_control(threads);
        auto decoded = without_gil([&] { return decode_population(cells, tau_ms, seed, control); });
        return unless_empty(decoded, [](PopulationDecoding& found) {
          return std::tuple(found.sizes, to_numpy(std::move(found.accuracy)),
                            to_numpy(std::move(found.shuffled_accuracy)), found.n_trials,
                            tuple_of({found.start_ms, found.stop_ms}));
        });
      },
      "cells"_a, "tau_ms"_a, "seed"_a, "threads"_a);
}

void bind_timing(nb::module_& module) {
  module.def(
      "even_odd_correlation",
      [](py::HeardTrials responses, double bin_ms) {
        return even_odd_correlation(trials_from(responses), bin_ms);
      },
      "responses"_a, "bin_ms"_a);
  module.def(
      "psth_correlation",
      [](py::HeardTrials responses, const std::vector<Input1d>& predictions, double bin_ms,
         bool smooth) {
        return psth_correlation(trials_from(responses), spans_of(predictions), bin_ms, smooth);
      },
      "responses"_a, "predictions"_a, "bin_ms"_a, "smooth"_a);
  module.def(
      "coherence",
      [](py::HeardTrials responses, const std::vector<Input1d>& currents, double frame_ms,
         double start_ms, std::size_t segment_frames) {
        const auto stimuli = trials_from(responses);
        const Inputs inputs{spans_of(currents), frame_ms, start_ms};
        return to_numpy(without_gil([&] { return coherence(stimuli, inputs, segment_frames); }));
      },
      "responses"_a, "currents"_a, "frame_ms"_a, "start_ms"_a, "segment_frames"_a);
  module.def(
      "level_and_slope",
      [](py::HeardTrials responses, const std::vector<Input1d>& currents, double frame_ms,
         double start_ms, double bin_ms, const std::vector<std::size_t>& n_bins) {
        const auto stimuli = trials_from(responses);
        const Inputs inputs{spans_of(currents), frame_ms, start_ms};
        LevelAndSlope found =
            without_gil([&] { return level_and_slope(stimuli, inputs, bin_ms, n_bins); });
        const auto fields = [](Predictor& predictor) {
          return std::tuple(predictor.r, predictor.lag_ms, arrays_of(std::move(predictor.binned)));
        };
        return std::tuple(fields(found.level), fields(found.slope));
      },
      "responses"_a, "currents"_a, "frame_ms"_a, "start_ms"_a, "bin_ms"_a, "n_bins"_a);
}

}  // namespace

void bind_coding(nb::module_& module) {
  bind_windows(module);
  bind_metrics(module);
  bind_response(module);
  bind_decoding(module);
  bind_timing(module);
}

}  // namespace avisim::bindings

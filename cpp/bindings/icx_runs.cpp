#include <nanobind/stl/array.h>

#include "cable_cells.hpp"
#include "icx/runs.hpp"
#include "icx/training_input.hpp"
#include "sound/noise_band.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

IcxRunSettings settings_from(nb::handle job) {
  IcxRunSettings run;
  const nb::object settings = job.attr("settings");
  const auto setting = read_from(settings);
  setting("dt_ms", run.fixed_dt_ms);
  setting("noise", run.noise);
  setting("max_spikes", run.max_spikes);
  setting("delay_ms", run.delay_ms);
  setting("seed", run.seed);
  read_from(job)("dt_ms", run.dt_ms);
  read_from(job)("n_steps", run.n_steps);
  read_from(job)("traced", run.traced);
  read_from(job)("is_passive", run.is_passive);
  read_from(job)("threshold_mv", run.threshold_mv);
  return run;
}

IcxRuns runs_from(nb::handle source) {
  using Rows = nb::ndarray<const std::int64_t, nb::c_contig, nb::device::cpu>;
  const auto rows = nb::cast<Rows>(source.attr("rows"));
  IcxRuns runs{matrix_of(nb::cast<Input2d>(source.attr("rates_hz"))),
               {rows.data(), rows.data() + rows.size()},
               {}};
  read_from(source)("keys", runs.keys);
  for (const nb::handle train : source.attr("given_ms")) {
    const auto times = nb::cast<Input1d>(train);
    runs.given_ms.emplace_back(times.data(), times.data() + times.size());
  }
  return runs;
}

auto responses(py::IcxJob job, const CableRunFields& fields, py::IcxRuns source, double refinement,
               unsigned threads, py::Progress progress) {
  IcxRunSettings settings = settings_from(job);
  settings.refinement = refinement;
  const IcxRuns runs = runs_from(source);
  runs.validate(nb::cast<std::size_t>(job.attr("n_inputs")));
  const RunControl control = run_control(threads, progress);
  auto found = without_gil([&] {
    return icx_responses(fields.cell, fields.trials, fields.sources, settings, runs, control);
  });
  return list_of(found, [](IcxResponse& each) {
    return std::tuple(each.median_mv, to_numpy(std::move(each.spikes_ms)),
                      arrays_of(std::move(each.traces)));
  });
}

/// As (frames, delays, best frequencies), and the highest level.
auto hear(py::BinauralSound sound, std::vector<double> delays_us, py::IcxSettings settings,
          py::Progress progress) {
  IcclCells cells{.delays_us = std::move(delays_us), .best_khz = {}};
  read_from(settings)("tones_khz", cells.best_khz);
  read_from(settings)("tuning_khz", cells.tuning_khz);
  read_from(settings)("sharpness", cells.sharpness);
  const RunControl control = run_control(1, progress);
  std::vector<double> values;
  std::size_t n_frames = 0;
  const double level_dbfs = hear_binaurally(ears_from(sound), cells, [&](const Matrix& frame) {
    values.insert(values.end(), frame.values.begin(), frame.values.end());
    control.on_progress(++n_frames);
  });
  return std::tuple(
      to_numpy(std::move(values), {n_frames, cells.delays_us.size(), cells.best_khz.size()}),
      level_dbfs);
}

}  // namespace

Ears ears_from(nb::handle sound) {
  // Without a conversion, the samples stay those that the sound owns.
  return {span_of(nb::cast<Input1d>(sound.attr("left"), false)),
          span_of(nb::cast<Input1d>(sound.attr("right"), false)),
          nb::cast<double>(sound.attr("rate_hz"))};
}

void bind_icx_runs(nb::module_& module) {
  module.attr("ICX_SPIKE_MV") = kIcxSpikeMv;
  module.attr("ICCL_FRAME_MS") = kIcclFrameMs;
  module.attr("ICCL_HALF_LEVEL_DBFS") = kIcclHalfLevelDbfs;
  module.def("icx_responses", &responses, "job"_a, "cell"_a, "runs"_a, "refinement"_a, "threads"_a,
             "progress"_a);
  module.def(
      "icx_arrivals_ms",
      [](py::IcxJob job, py::IcxRuns source) {
        const IcxRuns runs = runs_from(source);
        std::vector<std::vector<Output<>>> found;
        found.reserve(runs.keys.size());
        for (std::size_t run = 0; run < runs.keys.size(); ++run) {
          found.push_back(arrays_of(runs.arrivals_ms(run, settings_from(job))));
        }
        return found;
      },
      "job"_a, "runs"_a);
  module.def(
      "training_trains",
      [](const std::vector<std::size_t>& subunit_of, const std::vector<std::size_t>& group_of,
         double lowest_hz, double highest_hz, double duration_ms, std::uint64_t seed) {
        return arrays_of(
            training_trains(subunit_of, group_of, lowest_hz, highest_hz, duration_ms, seed));
      },
      "subunit_of"_a, "group_of"_a, "lowest_hz"_a, "highest_hz"_a, "duration_ms"_a, "seed"_a);
  module.def("hear_binaurally", &hear, "sound"_a, "delays_us"_a, "settings"_a, "progress"_a);
  module.def(
      "band_of_noise",
      [](std::size_t n_samples, double rate_hz, double low_khz, double high_khz, std::uint64_t seed,
         std::uint32_t source) {
        const RandomStream random(seed, Purpose::noise_band, {source});
        return to_numpy(band_of_noise(n_samples, rate_hz, low_khz, high_khz, random));
      },
      "n_samples"_a, "rate_hz"_a, "low_khz"_a, "high_khz"_a, "seed"_a, "model"_a);
}

}  // namespace avisim::bindings

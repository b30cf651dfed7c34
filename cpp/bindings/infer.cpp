#include "avisim/infer/cascade.hpp"
#include "infer/priors.hpp"
#include "rfs.hpp"
#include "stimuli.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

/// Its "cell" has the free parameters alone.
nb::dict dict_of(Cascade cascade, const CascadeSettings& settings) {
  nb::dict cell;
  for (const std::string& name : settings.free) {
    cell[name.c_str()] = cascade.cell.*infer::prior_of(name, settings.cell).field;
  }
  nb::dict draws;
  for (auto& [name, values] : cascade.draws) {
    draws[name.c_str()] = to_numpy(std::move(values));
  }
  nb::dict gabor;
  if (cascade.gabor) {
    for_each_field(*cascade.gabor, write_to(gabor));
  }
  nb::dict found;
  const auto put = write_to(found);
  put("cell", cell);
  put("draws", draws);
  put("gabor", gabor);
  put("rf", to_numpy(std::move(cascade.rf)));
  put("rf_sd", to_numpy(std::move(cascade.rf_sd)));
  put("bandwidth_hz", cascade.bandwidth_hz);
  put("gain", cascade.drive.gain);
  put("snr", cascade.drive.snr);
  put("misfit", cascade.misfit);
  put("doubts", cascade.doubts);
  put("n_trials", cascade.n_trials);
  return found;
}

}  // namespace

void bind_infer(nb::module_& module) {
  module.attr("CASCADE_STAGES") = kCascadeStages;
  module.attr("CASCADE_FREE_NAMES") =
      std::vector(kCascadeFreeNames.begin(), kCascadeFreeNames.end());
  module.def(
      "infer_cascade",
      [](const StimulusRows& rows, std::vector<double> band_hz, double frame_ms, py::Recipe recipe,
         py::CMCell cell, std::vector<std::string> free, std::uint64_t seed, unsigned threads,
         py::Progress progress, py::GaborRF start, bool check_leak) {
        const CascadeSettings settings{
            .band_hz = std::move(band_hz),
            .frame_ms = frame_ms,
            .drive = recipe_from(recipe).drive,
            .cell = cell_from(cell),
            .free = std::move(free),
            .start = start.is_none() ? std::nullopt : std::optional(rf_from<GaborRF>(start)),
            .check_leak = check_leak,
            .seed = seed};
        const std::vector<GlmStimulus> stimuli = stimuli_from(rows);
        const RunControl control = run_control(threads, progress);
        return dict_of(without_gil([&] { return infer_cascade(stimuli, settings, control); }),
                       settings);
      },
      "rows"_a, "band_hz"_a, "frame_ms"_a, "recipe"_a, "cell"_a, "free"_a, "seed"_a, "threads"_a,
      "progress"_a, "start"_a = nb::none(), "check_leak"_a = true);
  module.def(
      "cascade_prior_at",
      [](const std::string& name, double n_sds) {
        const infer::Prior prior = infer::prior_of(name, CMCell());
        return prior.value_at(prior.mean() + n_sds * prior.sd);
      },
      "name"_a, "n_sds"_a);
}

}  // namespace avisim::bindings

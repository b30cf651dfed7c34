#include <algorithm>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "currents.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

/// Shared with the Currents made from it, which may outlive it.
struct Drives {
  std::shared_ptr<std::vector<Drive>> all = std::make_shared<std::vector<Drive>>();
};

/// Each RF with each stimulus; the stimulus varies fastest.
Drives convolve_all(const std::vector<std::string>& rf_names, const std::vector<Input2d>& rfs,
                    const std::vector<double>& bandwidths_hz,
                    const std::vector<std::string>& stimulus_names,
                    const std::vector<Input2d>& spectrograms, double frame_ms, unsigned threads) {
  Drives drives;
  drives.all->resize(rfs.size() * spectrograms.size());
  const RunControl control = run_control(threads);
  without_gil([&] {
    parallel_for(spectrograms.size(), control, [&](std::size_t stimulus) {
      const Matrix values = matrix_of(spectrograms[stimulus]);
      for (std::size_t rf = 0; rf < rfs.size(); ++rf) {
        (*drives.all)[rf * spectrograms.size() + stimulus] = {
            convolve(matrix_of(rfs[rf]), values), frame_ms, bandwidths_hz.at(rf), rf_names.at(rf),
            stimulus_names.at(stimulus)};
      }
    });
  });
  return drives;
}

Currents driven_currents(const Drives& drives, py::Recipe recipe, std::uint64_t seed,
                         const std::vector<std::size_t>& drive_of_trial,
                         const std::vector<std::uint32_t>& repeat_of_trial,
                         const std::vector<double>& gain_of_trial) {
  const auto describe = [=, all = drives.all](std::size_t i) {
    const Drive& drive = all->at(drive_of_trial.at(i));
    return concat("trial ", repeat_of_trial.at(i), " of '", drive.stimulus_name, "' with RF '",
                  drive.rf_name, "'");
  };
  const auto current = [=, all = drives.all, common = recipe_from(recipe).drive](std::size_t i) {
    DriveSettings settings = common;
    settings.gain = gain_of_trial.at(i);
    return all->at(drive_of_trial.at(i)).current_pa(settings, seed, repeat_of_trial.at(i));
  };
  return {drive_of_trial.size(), drives.all->at(0).frame_ms, current, describe};
}

Currents given_currents(std::vector<Input1d> rows, double frame_ms) {
  const std::size_t size = rows.size();
  const auto current =
      [kept = std::make_shared<std::vector<Input1d>>(std::move(rows))](std::size_t i) {
        const auto row = span_of(kept->at(i));
        return std::vector(row.begin(), row.end());
      };
  return {size, frame_ms, current, [](std::size_t i) { return concat("trial ", i); }};
}

/// The trials keep their names, which key the spikes that their currents send to synapses.
Currents until(Currents currents, std::optional<std::size_t> n_frames) {
  currents.current_pa = [whole = std::move(currents.current_pa), n_frames](std::size_t i) {
    std::vector<double> current = whole(i);
    current.resize(std::min(current.size(), n_frames.value_or(current.size())));
    return current;
  };
  return currents;
}

Currents scaled(Currents currents, std::vector<double> factors) {
  currents.current_pa = [plain = std::move(currents.current_pa),
                         factors = std::move(factors)](std::size_t i) {
    std::vector<double> current = plain(i);
    for (double& value : current) {
      value *= factors.at(i);
    }
    return current;
  };
  return currents;
}

Currents part(const Currents& all, const std::vector<std::size_t>& numbers) {
  return {numbers.size(), all.frame_ms,
          [&all, numbers](std::size_t i) { return all.current_pa(numbers.at(i)); },
          [&all, numbers](std::size_t i) { return all.describe(numbers.at(i)); }};
}

}  // namespace

void bind_drive(nb::module_& module) {
  nb::class_<Currents>(module, "Currents")
      .def("__len__", [](const Currents& currents) { return currents.size; })
      .def_ro("frame_ms", &Currents::frame_ms)
      .def(
          "describe", [](const Currents& currents, std::size_t i) { return currents.describe(i); },
          "place"_a)
      .def("until", &until, "n_frames"_a.none())
      .def("scaled", &scaled, "factors"_a)
      .def("part", &part, "numbers"_a, nb::keep_alive<0, 1>())
      .def(
          "current_pa",
          [](const Currents& currents, std::size_t i) { return to_numpy(currents.current_pa(i)); },
          "place"_a);
  nb::class_<Drives>(module, "Drives")
      .def(
          "convolution",
          [](const Drives& drives, std::size_t i) {
            return to_numpy(drives.all->at(i).convolution);
          },
          "place"_a)
      .def(
          "gain",
          [](const Drives& drives, py::Recipe recipe) {
            return calibrate_gain(*drives.all, recipe_from(recipe).drive);
          },
          "recipe"_a)
      .def("currents", &driven_currents, "recipe"_a, "seed"_a, "drive_of_trial"_a,
           "repeat_of_trial"_a, "gain_of_trial"_a);
  module.def("convolve_all", &convolve_all, "rf_names"_a, "rfs"_a, "bandwidths_hz"_a,
             "stimulus_names"_a, "spectrograms"_a, "frame_ms"_a, "threads"_a);
  module.def("given_currents", &given_currents, "rows"_a, "frame_ms"_a);
}

}  // namespace avisim::bindings

#include <nanobind/stl/array.h>
#include <nanobind/stl/function.h>

#include "clamp/cm_model.hpp"
#include "clamp/ensemble.hpp"
#include "clamp_problem.hpp"
#include "core/require.hpp"
#include "optimise/cma_es.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using namespace clamp;

// As Python's Search, Found, Ensemble and ParameterRow.
using SearchFields = std::tuple<std::string, std::uint32_t, bool, std::vector<Candidate>>;
using FoundFields = std::pair<Candidate, double>;
using EnsembleFields = std::pair<std::vector<Candidate>, bool>;
using RowFields =
    std::tuple<std::string, double, double, double, std::string, std::vector<std::string>>;
using RunnerOfFields = std::function<std::vector<FoundFields>(std::vector<SearchFields>)>;

Runner runner_of(const RunnerOfFields& run) {
  return [&run](const std::vector<Search>& searches) {
    std::vector<SearchFields> tasks;
    tasks.reserve(searches.size());
    for (const auto& [name, number, with_extras, starts] : searches) {
      tasks.emplace_back(name, number, with_extras, starts);
    }
    std::vector<Found> found;
    for (const auto& [values, loss] : run(tasks)) {
      found.push_back({values, loss});
    }
    return found;
  };
}

void bind_problem(nb::module_& module) {
  nb::class_<HeldProblem>(module, "ClampProblem")
      .def_prop_ro("notes", [](const HeldProblem& self) { return self.problem.notes; })
      .def_prop_ro("free",
                   [](const HeldProblem& self) {
                     std::vector<std::string> names;
                     for (const Parameter& each : self.problem.parameters) {
                       if (each.is_free) {
                         names.push_back(each.name);
                       }
                     }
                     return names;
                   })
      .def(
          "values_at",
          [](const HeldProblem& self, const std::vector<double>& place) {
            const Space space(self.problem.parameters, true);
            require(to_index(place.size()) == space.size(), "give a place for each free parameter");
            return space.values_at(Vector::Map(place.data(), space.size()));
          },
          "place"_a)
      .def(
          "misfit",
          [](const HeldProblem& self, const Candidate& values) {
            const Target& target = self.problem.target;
            const Misfit found =
                target.misfit(self.problem.model->respond({&values, 1}, target.sweeps())[0]);
            require(!found.residuals.empty(), "the candidate cannot be simulated");
            return std::pair(target.costs(found), found.of_trains);
          },
          "values"_a)
      .def(
          "search",
          [](const HeldProblem& self, const SearchFields& task, unsigned threads,
             py::Progress progress) {
            const auto& [name, number, with_extras, starts] = task;
            const Search asked{name, number, with_extras, starts};
            const RunControl control = run_control(threads, progress);
            const Found found = without_gil([&] { return search(self.problem, asked, control); });
            return FoundFields(found.values, found.loss);
          },
          "task"_a, "threads"_a, "progress"_a = nb::none())
      .def(
          "ensemble",
          [](const HeldProblem& self, const RunnerOfFields& run,
             const std::optional<EnsembleFields>& earlier) {
            const Ensemble found = earlier
                                       ? refitted({earlier->first, earlier->second}, runner_of(run))
                                       : ensemble_of(self.problem, runner_of(run));
            return EnsembleFields(found.cells, found.with_extras);
          },
          "run"_a, "earlier"_a = nb::none())
      .def(
          "intervals",
          [](const HeldProblem& self, const EnsembleFields& found, unsigned threads) {
            const RunControl control = run_control(threads);
            std::vector<std::string> notes;
            std::vector<RowFields> rows;
            for (const auto& [name, value, low, high, status, trades_with] : without_gil([&] {
                   return intervals_of(self.problem, {found.first, found.second}, control, notes);
                 })) {
              rows.emplace_back(name, value, low, high, status, trades_with);
            }
            return std::pair(rows, notes);
          },
          "ensemble"_a, "threads"_a);
}

void bind_cma_es(nb::module_& module) {
  nb::class_<CmaEs>(module, "CmaEs")
      .def(
          "__init__",
          [](CmaEs* self, const std::vector<double>& mean, double width, Index population) {
            new (self) CmaEs(Vector::Map(mean.data(), to_index(mean.size())), width, population);
          },
          "mean"_a, "width"_a, "population"_a)
      .def(
          "tell",
          [](CmaEs& self, const Input2d& candidates, const Input1d& losses) {
            self.tell(view(matrix_of(candidates)), span_of(losses));
          },
          "candidates"_a, "losses"_a)
      .def("mean", [](const CmaEs& self) { return plain(self.mean()).values; })
      .def("covariance", [](const CmaEs& self) { return to_numpy(plain(self.covariance())); });
}

}  // namespace

std::vector<ClampRepeats> recording_of(const ClampTraces& traces) {
  std::vector<ClampRepeats> recording;
  recording.reserve(traces.size());
  for (const auto& [current, voltages, sample_ms] : traces) {
    recording.push_back({span_of(current), spans_of(voltages), sample_ms});
  }
  return recording;
}

void bind_clamp(nb::module_& module) {
  bind_problem(module);
  bind_cma_es(module);
  module.def(
      "cm_problem",
      [](const ClampTraces& traces, py::CMCell base, const decltype(CellFitOptions::fix)& fix,
         const decltype(CellFitOptions::bounds)& bounds, double effort, std::uint64_t seed) {
        return HeldProblem{
            traces, cm_problem(recording_of(traces), cell_from(base), {fix, bounds, effort, seed})};
      },
      "traces"_a, "base"_a, "fix"_a, "bounds"_a, "effort"_a, "seed"_a);
  module.def(
      "candidate_cell",
      [](py::CMCell base, const Candidate& values) {
        return cell_fields(cm_cell_at(cell_from(base), values));
      },
      "base"_a, "values"_a);
  module.def(
      "clamp_stimulus",
      [](const Input1d& current_pa, double sample_ms) {
        constexpr std::array kNames = {"none", "steps", "ramp", "noise"};
        const Stimulus found = stimulus_of(span_of(current_pa), sample_ms);
        std::vector<std::array<double, 4>> steps;
        steps.reserve(found.steps.size());
        for (const auto& [onset_ms, end_ms, amplitude_pa, holding_pa] : found.steps) {
          steps.push_back({onset_ms, end_ms, amplitude_pa, holding_pa});
        }
        return std::tuple(kNames.at(static_cast<std::size_t>(found.kind)), steps,
                          to_numpy(ideal_current(span_of(current_pa), sample_ms)));
      },
      "current_pa"_a, "sample_ms"_a);
  module.def(
      "spike_shapes",
      [](const Input1d& voltage_mv, double sample_ms) {
        std::vector<double> flat;
        const std::vector<SpikeShape> found = spike_shapes(span_of(voltage_mv), sample_ms);
        for (const SpikeShape& s : found) {
          flat.insert(flat.end(),
                      {s.time_ms, s.onset_ms, s.onset_mv, s.peak_mv, s.half_width_ms, s.end_ms});
        }
        return to_numpy(std::move(flat), {found.size(), 6});
      },
      "voltage_mv"_a, "sample_ms"_a);
  module.def(
      "coincidence_factor",
      [](const std::vector<std::tuple<Input1d, Input1d, double>>& sweeps, double window_ms) {
        std::vector<TrainPair> pairs;
        pairs.reserve(sweeps.size());
        for (const auto& [recorded_ms, model_ms, duration_ms] : sweeps) {
          pairs.push_back({span_of(recorded_ms), span_of(model_ms), duration_ms});
        }
        return coincidence_factor(pairs, window_ms);
      },
      "sweeps"_a, "window_ms"_a);
}

}  // namespace avisim::bindings

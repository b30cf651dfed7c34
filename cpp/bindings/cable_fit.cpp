#include "clamp/cable_fit.hpp"

#include "cable_cells.hpp"
#include "clamp_problem.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

// As Python's CellParameter.
using ParameterFields = std::tuple<std::string, std::vector<std::size_t>, bool, bool, std::string>;

std::vector<CellParameter> parameters_of(const std::vector<ParameterFields>& given) {
  std::vector<CellParameter> found;
  found.reserve(given.size());
  for (const auto& [name, places, is_voltage, is_conductance, label] : given) {
    found.push_back({name, places, is_voltage, is_conductance, label});
  }
  return found;
}

}  // namespace

void bind_cable_fit(nb::module_& module) {
  module.def(
      "cable_problem",
      [](const ClampTraces& traces, const CableRunFields& run,
         const decltype(CellFitOptions::fix)& fix, const decltype(CellFitOptions::bounds)& bounds,
         double effort, std::uint64_t seed, const std::vector<ParameterFields>& parameters,
         double refinement) {
        return HeldProblem{
            traces, clamp::cable_problem(recording_of(traces), run.cell, parameters_of(parameters),
                                         {fix, bounds, effort, seed}, refinement)};
      },
      "traces"_a, "run"_a, "fix"_a, "bounds"_a, "effort"_a, "seed"_a, "parameters"_a,
      "refinement"_a);
  module.def(
      "candidate_values",
      [](const HeldProblem& held, const clamp::Candidate& values) {
        std::vector<std::vector<double>> found;
        for (Change& change :
             dynamic_cast<const clamp::CableModel&>(*held.problem.model).changes_at(values)) {
          found.push_back(std::move(change.values));
        }
        return found;
      },
      "problem"_a, "values"_a);
}

}  // namespace avisim::bindings

#include "avisim/glm/posterior.hpp"
#include "glm/cross_validation.hpp"
#include "glm/likelihood.hpp"
#include "rf/modulation.hpp"
#include "sampling/diagnostics.hpp"
#include "stimuli.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

GlmShape shape_from(nb::handle source) {
  GlmShape shape;
  const auto read = read_from(source);
  read("frame_ms", shape.frame_ms);
  read("bin_ms", shape.bin_ms);
  read("n_lags", shape.n_lags);
  read("n_basis", shape.n_basis);
  read("tau_ms", shape.tau_ms);
  read("refractory_ms", shape.refractory_ms);
  return shape;
}

GlmModel model_from(nb::handle source) {
  return {shape_from(source.attr("shape")),
          matrix_of(nb::cast<Input2d>(source.attr("rf"))),
          nb::cast<double>(source.attr("omega")),
          nb::cast<std::vector<double>>(source.attr("history")),
          nb::cast<std::size_t>(source.attr("most_a_bin")),
          nb::cast<std::vector<double>>(source.attr("initial_history"))};
}

GlmPenalty penalty_from(nb::handle source) {
  const auto [rank, strength, l1_share] = nb::cast<std::tuple<std::size_t, double, double>>(source);
  return {rank, strength, l1_share};
}

nb::dict fields_of(GlmFit fit) {
  nb::dict fields;
  const auto write = write_to(fields);
  const auto row_of = [](const GlmPenalty& p) {
    return std::tuple(p.rank, p.strength, p.l1_share);
  };
  write("candidates", list_of(fit.candidates, [&](const GlmCandidate& each) {
          return std::tuple(row_of(each.penalty), each.bits_per_spike);
        }));
  fields["rf"] = to_numpy(std::move(fit.model.rf));
  fields["state"] = to_numpy(std::move(fit.state));
  write("omega", fit.model.omega);
  write("history", fit.model.history);
  write("refractory_ms", fit.model.shape.refractory_ms);
  write("most_a_bin", fit.model.most_a_bin);
  write("initial_history", fit.model.initial_history);
  write("penalty", row_of(fit.penalty));
  write("converged", fit.converged);
  write("objective", fit.objective);
  write("stimulus_sd", fit.stimulus_sd);
  write("mean_rate", fit.mean_rate);
  write("history_sd", fit.history_sd);
  write("n_spikes", fit.n_spikes);
  write("n_crowded_bins", fit.n_crowded_bins);
  write("n_skipped_folds", fit.n_skipped_folds);
  write("n_early_spikes", fit.n_early_spikes);
  write("n_capped_spikes", fit.n_capped_spikes);
  return fields;
}

/// A draw is a row of omega, the history and the RF.
Output<> draws_of(const GlmPosterior& posterior) {
  std::vector<double> rows;
  for (const GlmModel& draw : posterior.draws) {
    rows.push_back(draw.omega);
    rows.insert(rows.end(), draw.history.begin(), draw.history.end());
    rows.insert(rows.end(), draw.rf.values.begin(), draw.rf.values.end());
  }
  const std::size_t width = rows.size() / posterior.draws.size();
  return to_numpy(std::move(rows), {posterior.draws.size(), width});
}

void bind_fitting(nb::module_& module) {
  module.def(
      "fit_glm",
      [](const StimulusRows& rows, py::GlmShape form, const std::vector<std::size_t>& ranks,
         const std::vector<double>& strengths, const std::vector<double>& shares,
         std::size_t n_folds, unsigned threads, py::Progress progress) {
        const auto stimuli = stimuli_from(rows);
        const GlmShape shape = shape_from(form);
        const RunControl control = run_control(threads, progress);
        return fields_of(without_gil(
            [&] { return fit_glm(stimuli, shape, {ranks, strengths, shares, n_folds}, control); }));
      },
      "rows"_a, "shape"_a, "ranks"_a, "strengths"_a, "shares"_a, "n_folds"_a, "threads"_a,
      "progress"_a);
  module.def(
      "cross_validate_glm",
      [](const StimulusRows& rows, py::GlmShape form, const std::vector<std::size_t>& ranks,
         const std::vector<double>& strengths, const std::vector<double>& shares,
         std::size_t n_folds, unsigned threads, py::Progress progress) {
        const auto stimuli = stimuli_from(rows);
        const GlmShape shape = shape_from(form);
        const GlmSearch search{ranks, strengths, shares, n_folds};
        const RunControl control = run_control(threads, progress);
        GlmFit fit;
        without_gil([&] {
          return glm::cross_validate(glm::design_for(stimuli, shape, search), search, control, fit);
        });
        return list_of(fit.candidates,
                       [](const GlmCandidate& each) { return each.bits_per_spike; });
      },
      "rows"_a, "shape"_a, "ranks"_a, "strengths"_a, "shares"_a, "n_folds"_a, "threads"_a,
      "progress"_a);
  module.def(
      "glm_derivatives",
      [](const StimulusRows& rows, py::GlmShape shape, std::size_t rank, const Input1d& at) {
        const glm::Design design(stimuli_from(rows), shape_from(shape), 1);
        glm::Likelihood likelihood(design, design.chunks.all(), rank);
        if (to_index(at.size()) != likelihood.layout().size()) {
          throw nb::value_error("the number of parameters is wrong");
        }
        const Vector x = Eigen::Map<const Vector>(at.data(), to_index(at.size()));
        Vector gradient;
        const double cost = likelihood.cost(x, gradient);
        return std::tuple(
            cost, to_numpy(std::vector(gradient.begin(), gradient.end())),
            to_numpy(plain(likelihood.layout().pulled_twice(x, likelihood.hessian(x, 1e18)))));
      },
      "rows"_a, "shape"_a, "rank"_a, "at"_a);
  module.def(
      "glm_posterior",
      [](const StimulusRows& rows, py::GlmFit source, bool laplace, std::size_t n_chains,
         std::size_t n_warm_up, std::size_t n_draws, std::uint64_t seed, unsigned threads,
         py::Progress progress) {
        const auto stimuli = stimuli_from(rows);
        GlmFit fit;
        fit.model = model_from(source.attr("model"));
        fit.penalty = penalty_from(source.attr("penalty"));
        read_from(source)("stimulus_sd", fit.stimulus_sd);
        read_from(source)("objective", fit.objective);
        read_from(source)("state", fit.state);
        const GlmSampling sampling{n_chains, n_warm_up, n_draws, seed};
        const RunControl control = run_control(threads, progress);
        const GlmPosterior posterior = without_gil([&] {
          return laplace ? laplace_glm(stimuli, fit, sampling)
                         : sample_glm(stimuli, fit, sampling, control);
        });
        return std::tuple(draws_of(posterior), posterior.n_divergent);
      },
      "rows"_a, "fit"_a, "laplace"_a, "n_chains"_a, "n_warm_up"_a, "n_draws"_a, "seed"_a,
      "threads"_a, "progress"_a);
}

void bind_scores(nb::module_& module) {
  module.def(
      "score_glm",
      [](py::GlmModel source, const StimulusRows& rows, std::uint64_t seed) {
        const GlmModel model = model_from(source);
        const auto stimuli = stimuli_from(rows);
        GlmScore score = without_gil([&] { return score_glm(model, stimuli, seed); });
        return std::tuple(score.log_likelihood, score.n_spikes, score.duration_ms,
                          score.n_early_spikes, to_numpy(std::move(score.rescaled)));
      },
      "model"_a, "rows"_a, "seed"_a);
  module.def(
      "simulate_glm",
      [](py::GlmModel source, const Input2d& values, std::uint32_t count, std::uint32_t first,
         double refractory_ms, std::uint64_t seed, std::uint32_t stream) {
        const GlmModel model = model_from(source);
        const Matrix stimulus = matrix_of(values);
        GlmSimulation out = without_gil([&] {
          return simulate_glm(model, stimulus, {count, first, refractory_ms, seed, stream});
        });
        return std::tuple(arrays_of(std::move(out.spikes_ms)), to_numpy(std::move(out.chances)),
                          out.n_runaways);
      },
      "model"_a, "values"_a, "count"_a, "first"_a, "refractory_ms"_a, "seed"_a, "stream"_a);
  module.def(
      "temporal_mtf",
      [](const Input2d& rf, std::size_t n_padded) {
        return to_numpy(temporal_mtf(matrix_of(rf), n_padded));
      },
      "rf"_a, "n_padded"_a);
  module.def(
      "mixing",
      [](const Input2d& draws) {
        const Matrix chains = matrix_of(draws);
        const Mixing found = without_gil([&] { return mixing_of(chains); });
        return std::tuple(found.r_hat, found.effective_size);
      },
      "draws"_a);
}

}  // namespace

void bind_glm(nb::module_& module) {
  bind_fitting(module);
  bind_scores(module);
}

}  // namespace avisim::bindings

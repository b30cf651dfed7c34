#include "glm/cross_validation.hpp"
#include "glm/solver.hpp"
#include "linear/decompose.hpp"

namespace avisim {
namespace {

using glm::Design;
using glm::Layout;
using glm::Likelihood;
using glm::Solver;

// In nats.
constexpr double kRoughTolerance = 1;
constexpr double kFinalTolerance = 1e-6;

void fit_all_data(const Design& design, const WorkQueue& queue, GlmFit& fit) {
  Solver solver(Likelihood(design, design.chunks.all(), fit.penalty.rank), queue);
  const auto& likelihood = solver.likelihood();
  const Layout& layout = likelihood.layout();
  const double constant_objective = solver.objective(fit.penalty);
  const double log_bin = std::log(glm::bin_ms_of(design.shape));
  fit.n_spikes = likelihood.n_spikes();
  fit.mean_rate = std::exp(solver.x()[0] - log_bin);
  solver.minimise(fit.penalty, kRoughTolerance);
  solver.refresh();
  fit.converged = solver.minimise(fit.penalty, kFinalTolerance) &&
                  solver.objective(fit.penalty) <= constant_objective;
  fit.objective = solver.objective(fit.penalty) + likelihood.n_spikes() * log_bin;
  const Vector& x = solver.x();
  fit.model = design.model_of(x[0], x.segment(1, layout.n_history), layout.weights(x));
  fit.state.assign(x.begin(), x.end());
  fit.n_capped_spikes =
      Likelihood(likelihood).excess(x, static_cast<double>(design.spacing.most_a_bin));

  RowMatrix precision = layout.pulled_twice(x, solver.hessian());
  precision.diagonal() += layout.ridge(fit.penalty) + layout.lasso(fit.penalty);
  const RowMatrix factor = cholesky(precision);
  for (Index i = 1; i <= layout.n_history; ++i) {
    fit.history_sd.push_back(std::sqrt(solve_factored(factor, Vector::Unit(x.size(), i))[i]));
  }
}

}  // namespace

GlmFit fit_glm(std::span<const GlmStimulus> stimuli, const GlmShape& shape, const GlmSearch& search,
               const RunControl& control) {
  const Design design = glm::design_for(stimuli, shape, search);
  GlmFit fit;
  fit.n_crowded_bins = design.n_crowded_bins;
  fit.n_early_spikes = design.spacing.n_early_spikes;
  fit.stimulus_sd = design.stimulus_sd;
  const std::size_t n_paths = glm::cross_validate(design, search, control, fit);
  RunControl last = control;
  if (control.on_progress) {
    last.on_progress = [&](std::size_t /*finished*/) { control.on_progress(n_paths); };
  }
  WorkQueue queue(1);
  run_workers(queue, last, [&] { fit_all_data(design, queue, fit); });
  return fit;
}

}  // namespace avisim

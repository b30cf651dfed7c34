#include "avisim/glm/posterior.hpp"

#include <algorithm>
#include <utility>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "glm/gauge.hpp"
#include "glm/likelihood.hpp"
#include "glm/local_model.hpp"
#include "linear/decompose.hpp"
#include "sampling/hamiltonian.hpp"

namespace avisim {
namespace {

using glm::Design;
using glm::Layout;
using glm::Likelihood;

// History weights are drawn as z, with weight = kLinearWeights sinh z. One that the data bound on
// one side only spans orders of magnitude, against a wall that no fixed step would follow.
constexpr double kLinearWeights = 10;

Vector unwarped(const Layout& layout, Vector z) {
  auto history = z.segment(1, layout.n_history).array();
  history = kLinearWeights * history.sinh();
  return z;
}

/// Turns a gradient by the weights into one by z.
void warp_gradient(const Layout& layout, const Vector& z, Vector& gradient) {
  gradient.segment(1, layout.n_history).array() *=
      kLinearWeights * z.segment(1, layout.n_history).array().cosh();
}

/// Other spikes, trials or stimuli give the fit's parameters another objective. The slack is for
/// rounding, which differs with the processor and the order of the data.
void require_fitted_data(const Design& design, const GlmFit& fit) {
  const auto same = [](double a, double b) { return std::abs(a - b) <= 1e-10 * std::abs(b); };
  Likelihood data(design, design.chunks.all(), fit.penalty.rank);
  require(to_index(fit.state.size()) == data.layout().size() &&
              same(design.stimulus_sd, fit.stimulus_sd),
          "these are not the data that the model was fitted to, as the stimuli differ; give those");
  const Vector x = Eigen::Map<const Vector>(fit.state.data(), data.layout().size());
  const double offset = data.n_spikes() * std::log(glm::bin_ms_of(design.shape));
  require(same(data.cost(x) + data.layout().penalty_at(x, fit.penalty), fit.objective - offset),
          "these are not the data that the model was fitted to, as the spikes, the trials or their "
          "stimuli differ; give those, or fit the model to these first");
}

/// The optimum, without the components that the penalty has removed, and the curvature there.
struct Mode {
  Mode(const Design& design, const GlmFit& fit) : layout(design, fit.penalty.rank) {
    require_fitted_data(design, fit);
    x = Eigen::Map<const Vector>(fit.state.data(), layout.size());
    const std::vector<Index> live = layout.live_components(x);
    has_factors = !live.empty();
    if (has_factors) {
      const Layout fitted = std::exchange(layout, Layout(design, live.size()));
      const Vector all = x;
      x.conservativeResize(layout.size());
      layout.spectral(x) = fitted.spectral(all)(live, Eigen::all);
      layout.temporal(x) = fitted.temporal(all)(live, Eigen::all);
    }
    Likelihood data(design, design.chunks.all(), to_size(layout.rank));
    data.cost_at_full_rank(x, gradient);
    hessian = data.hessian(x, 1e5);
    precision = layout.pulled_twice(x, hessian);
    // L1 has no curvature. This gives a weight at 0 the variance of its prior, and fades beyond.
    const Eigen::ArrayXd lasso = layout.lasso(fit.penalty);
    precision.diagonal() += layout.ridge(fit.penalty);
    precision.diagonal().array() += lasso.square() / (2 + 2 * lasso * x.array().abs());
    z = x;
    for (Index i = 1; i <= layout.n_history; ++i) {
      z[i] = std::asinh(x[i] / kLinearWeights);
      precision.row(i) *= kLinearWeights * std::cosh(z[i]);
      precision.col(i) *= kLinearWeights * std::cosh(z[i]);
      precision(i, i) += 1;
    }
  }

  RowMatrix scale() const {
    if (!has_factors) {
      return inverse_root(precision);
    }
    const Products products;
    const RowMatrix plane = glm::gauge_plane(layout, x, precision);
    const RowMatrix within = products.of(plane.transpose(), products.of(precision, plane));
    return products.of(plane, inverse_root(within));
  }

  Layout layout;
  Vector x;
  Vector z;
  bool has_factors = false;
  /// The likelihood's, by the full-rank parameters.
  Vector gradient;
  RowMatrix hessian;
  /// The posterior's, by z.
  RowMatrix precision;
};

void validate(const GlmSampling& sampling, const GlmModel& model) {
  require_within("chains", static_cast<double>(sampling.n_chains), 1, 1000);
  require_within("warm_up", static_cast<double>(sampling.n_warm_up), 20, 1e6);
  const double most = 5e8 / static_cast<double>(sampling.n_chains * model.rf.values.size());
  require_within("draws", static_cast<double>(sampling.n_draws), 8, std::floor(most));
}

}  // namespace

GlmPosterior sample_glm(std::span<const GlmStimulus> stimuli, const GlmFit& fit,
                        const GlmSampling& sampling, const RunControl& control) {
  validate(sampling, fit.model);
  const Design design(stimuli, fit.model.shape, 1);
  const Mode mode(design, fit);
  const Layout& layout = mode.layout;
  const RowMatrix scale = mode.scale();
  const glm::Chunks<float> chunks = glm::rounded(design.chunks);
  const glm::LocalModel local(layout, mode.x, mode.gradient, mode.hessian, 0);
  // It stays quadratic in z. Quadratic in the weights, it would be far too steep far out.
  const auto modelled = [&](const Vector& z, Vector& gradient) {
    Vector change = z - mode.z;
    warp_gradient(layout, mode.z, change);
    const double cost = local.cost(mode.x + change, gradient);
    warp_gradient(layout, mode.z, gradient);
    return cost;
  };
  GlmPosterior out;
  out.draws.resize(sampling.n_chains * sampling.n_draws);
  std::atomic<std::size_t> n_divergent = 0;
  WorkQueue queue(sampling.n_chains);
  const auto run_chain = [&](std::size_t number) {
    RandomStream random(sampling.seed, Purpose::sampler,
                        {static_cast<std::uint32_t>(number), 0, 0});
    Likelihood likelihood(design, chunks.all(), to_size(layout.rank));
    glm::GaugedPrior prior(layout, fit.penalty);
    // The cheap cost has all that is stiff: the factors' curved valleys, and the kinks of L1.
    const auto cheap = [&](const Vector& z, Vector& gradient) {
      Vector of_prior = Vector::Zero(z.size());
      const double cost = prior.add_cost(unwarped(layout, z), of_prior) + modelled(z, gradient);
      warp_gradient(layout, z, of_prior);
      gradient += of_prior;
      const auto history = z.segment(1, layout.n_history).array();
      gradient.segment(1, layout.n_history).array() -= history.tanh();
      return cost - history.cosh().log().sum();
    };
    const auto rest = [&](const Vector& z, Vector& gradient) {
      Vector of_model;
      const double cost = likelihood.cost(unwarped(layout, z), gradient) - modelled(z, of_model);
      warp_gradient(layout, z, gradient);
      gradient -= of_model;
      return cost;
    };
    HamiltonianChain chain(cheap, rest, mode.z, scale, static_cast<int>(sampling.n_warm_up),
                           random);
    for (std::size_t i = 0; i < sampling.n_warm_up + sampling.n_draws && !queue.stopped(); ++i) {
      chain.move();
      const Vector x = unwarped(layout, chain.x());
      if (mode.has_factors) {
        prior.move(x, random);
      }
      if (i >= sampling.n_warm_up) {
        out.draws[number * sampling.n_draws + i - sampling.n_warm_up] =
            design.model_of(x[0], x.segment(1, layout.n_history), layout.weights(x));
      }
      queue.finish_one();
    }
    n_divergent += static_cast<std::size_t>(chain.n_divergent());
  };
  run_workers(queue, control, [&] {
    while (const auto number = queue.take()) {
      run_chain(*number);
    }
  });
  out.n_divergent = n_divergent;
  return out;
}

GlmPosterior laplace_glm(std::span<const GlmStimulus> stimuli, const GlmFit& fit,
                         const GlmSampling& sampling) {
  validate(sampling, fit.model);
  const Design design(stimuli, fit.model.shape, 1);
  const Mode mode(design, fit);
  const Layout& layout = mode.layout;
  const RowMatrix scale = inverse_root(mode.precision);
  RandomStream random(sampling.seed, Purpose::sampler);
  GlmPosterior out;
  Vector normals(scale.cols());
  for (std::size_t i = 0; i < sampling.n_chains * sampling.n_draws; ++i) {
    std::ranges::generate(normals, [&] { return random.normal(); });
    const Vector change = scale * normals;
    const Vector x = unwarped(layout, mode.z + change);
    RowMatrix weights = layout.weights(x);
    // To first order, in which the factors' free scale and rotation drop out.
    if (mode.has_factors) {
      weights -= layout.weights(change);
    }
    out.draws.push_back(design.model_of(x[0], x.segment(1, layout.n_history), weights));
  }
  return out;
}

}  // namespace avisim

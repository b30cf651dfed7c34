#include "infer/search.hpp"

#include <array>

#include "linear/decompose.hpp"

namespace avisim::infer {
namespace {

/// How many starts go on, and for how many rounds.
constexpr std::array<std::pair<std::size_t, int>, 3> kHeats{{{7, 2}, {3, 2}, {1, 4}}};
constexpr double kFarBehind = 0.3;
constexpr double kSimulationsAStatistic = 2.2, kFinalSimulationsAStatistic = 14;
constexpr int kMostFinalRounds = 3, kRoundsToSmooth = 2, kRoundsToFree = 3;
constexpr double kCellStep = 0.35;
constexpr double kChangeSd = 0.08, kChangeStep = 0.04;
constexpr double kLongestMove = 3, kLastMove = 2;
constexpr double kLeastShareOfSpikes = 0.1;

RowMatrix diagonal(const Vector& values) { return values.asDiagonal(); }

double toward_more_spikes(const Prior& prior) {
  if (prior.name == "g_klt") {
    return -0.4;
  }
  return prior.name == "drive_sd_pa" ? 0.5 : 0;
}

}  // namespace

bool State::settled() const { return move < kLongestMove; }

RowMatrix standard_normals(Index rows, Index cols, RandomStream& random) {
  RowMatrix values(rows, cols);
  std::generate_n(values.data(), values.size(), [&] { return random.normal(); });
  return values;
}

State Search::best_gabor(const std::optional<GaborRF>& start) {
  Vector place(first_change());
  std::ranges::transform(priors, place.begin() + kGaborSize, &Prior::mean);
  std::vector<State> states;
  for (const Gabor& gabor : start
                                ? std::vector{parameters_of(*start)}
                                : starts_for(data, grid, kHeats[0].first, seed, control, advance)) {
    place.head(kGaborSize) = gabor;
    states.push_back({place, diagonal(steps(place.size()).cwiseAbs2())});
  }
  for (const auto& [n_kept, n_heat_rounds] : kHeats) {
    states.resize(std::min(states.size(), n_kept));
    std::erase_if(states, [least = states.front().correlation - kFarBehind](const State& state) {
      return state.correlation < least;
    });
    for (State& state : states) {
      for (int i = 0; i < n_heat_rounds; ++i) {
        state = round(state, kSimulationsAStatistic);
      }
    }
    std::ranges::stable_sort(states, std::greater(), &State::correlation);
  }
  return settled(states.front(), kFinalSimulationsAStatistic, kMostFinalRounds);
}

State Search::best_smooth(const State& gabor) {
  const Vector changes = Vector::Zero(to_index(grid.smooth_changes().size()));
  return continued(widened(gabor, changes, gabor.place.size()), kRoundsToSmooth);
}

State Search::freeing(const Prior& added, const State& gabor) {
  priors.push_back(added);
  // The cell's parameters must be able to move far, since they trade with the new one.
  return continued(widened(gabor, Vector::Constant(1, added.mean()), kGaborSize), kRoundsToFree);
}

Normal Search::posterior(const Likelihood& found) const {
  const Index n = found.centre.size();
  Vector means = Vector::Zero(n);
  Vector sds = Vector::Constant(n, kChangeSd);
  means.head(kGaborSize) = gabor_means();
  sds.head(kGaborSize) = gabor_sds();
  std::ranges::transform(priors, means.begin() + kGaborSize, &Prior::mean);
  std::ranges::transform(priors, sds.begin() + kGaborSize, &Prior::sd);
  const Vector of_prior = sds.cwiseAbs2().cwiseInverse();
  const double doubt = std::max(found.misfit, 1.0);
  RowMatrix precision = found.precision / doubt + diagonal(of_prior);
  // The Gabor stays where its RF is about linear in its parameters.
  precision.diagonal().head(kGaborSize) += (2 * gabor_steps()).cwiseAbs2().cwiseInverse();
  const RowMatrix covariance = inverse_of(precision);
  const Vector pull = found.score / doubt + (means - found.centre).cwiseProduct(of_prior);
  return {found.centre + covariance * pull, covariance};
}

double Search::correlation_at(const Vector& place) const {
  const std::array weights{1.0};
  return data.compare({{parts_at(place).front()}}, {{candidate_at(place, weights)}}, 0, control)
      .correlation;
}

std::vector<Matrix> Search::parts_at(const Vector& place) const {
  const Gabor gabor = place.head(kGaborSize);
  RowMatrix rf = grid.weights(gabor);
  std::vector<Matrix> parts(1);
  std::ranges::transform(grid.slopes(gabor), std::back_inserter(parts), plain);
  if (Index k = first_change(); k < place.size()) {
    for (const RowMatrix& change : grid.smooth_changes()) {
      rf += place[k++] * change;
      parts.push_back(plain(change));
    }
  }
  parts.front() = plain(rf);
  return parts;
}

RowMatrix Search::weights_of(const RowMatrix& moves) const {
  const Index n_changes = moves.cols() - first_change();
  RowMatrix weights = RowMatrix::Ones(moves.rows(), 1 + kGaborSize + n_changes);
  weights.middleCols(1, kGaborSize) = moves.leftCols(kGaborSize);
  weights.rightCols(n_changes) = moves.rightCols(n_changes);
  return weights;
}

Candidate Search::candidate_at(const Vector& place, std::span<const double> weights) const {
  const auto value = [&](std::size_t k) {
    return priors[k].value_at(place[kGaborSize + to_index(k)]);
  };
  Candidate candidate{weights, value(0), value(1), base};
  for (std::size_t k = 2; k < priors.size(); ++k) {
    candidate.cell.*priors[k].field = value(k);
  }
  return candidate;
}

Vector Search::steps(Index n) const {
  Vector found = Vector::Constant(n, kChangeStep);
  found.head(kGaborSize) = gabor_steps();
  std::ranges::transform(priors, found.begin() + kGaborSize, [](const Prior& prior) {
    return kCellStep * std::min(2 * prior.sd, 1.0);
  });
  return found;
}

/// The first `n_kept` parameters keep their spread.
State Search::widened(const State& state, const Vector& added, Index n_kept) const {
  Vector place(state.place.size() + added.size());
  place << state.place, added;
  RowMatrix spread = diagonal(steps(place.size()).cwiseAbs2());
  spread.topLeftCorner(n_kept, n_kept) = state.spread.topLeftCorner(n_kept, n_kept);
  return {place, spread};
}

/// A shorter search, for a settled state that has gained parameters.
State Search::continued(State state, int n_small_rounds) {
  for (int i = 0; i < n_small_rounds; ++i) {
    state = round(state, kSimulationsAStatistic);
  }
  return settled(state, kFinalSimulationsAStatistic / 2, 2);
}

State Search::settled(State state, double size, int most_rounds) {
  for (int i = 0; i < most_rounds; ++i) {
    state = round(state, size);
    if (state.move < kLastMove) {
      break;
    }
  }
  return state;
}

State Search::round(const State& state, double simulations_a_statistic) {
  const Vector& centre = state.place;
  const std::vector<Matrix> parts = parts_at(centre);
  const Index n = std::lround(simulations_a_statistic * static_cast<double>(3 * parts.size() + 48));
  RandomStream random(seed, Purpose::inference, {2, ++n_rounds, 0});
  RowMatrix draws = standard_normals(n, centre.size(), random);
  // Moves of several sizes let the regression take out the mean effect of curvature.
  for (auto draw : draws.rowwise()) {
    draw *= random.uniform(0.5, 1.4);
  }
  const RowMatrix root = cholesky(state.spread);
  // The first candidate is the centre itself.
  RowMatrix moves = RowMatrix::Zero(n + 1, centre.size());
  moves.bottomRows(n) = times(draws, root.transpose());
  for (Index k = kGaborSize; const Prior& prior : priors) {
    const double room = centre[k] - prior.lowest();
    moves.col(k) = (moves.col(k).array() + room).abs() - room;
    ++k;
  }
  const Matrix weights = plain(weights_of(moves));
  std::vector<Candidate> candidates;
  for (Index i = 0; i <= n; ++i) {
    candidates.push_back(candidate_at(centre + moves.row(i).transpose(), weights.row(to_size(i))));
  }
  const Comparison statistics = data.compare(parts, candidates, n_rounds, control);
  advance();
  State next{centre, state.spread, statistics.correlation,
             likelihood_of(centre, moves.bottomRows(n), draws.rowwise().squaredNorm(), statistics,
                           data.n_trials())};

  // The first statistic is the count. Cascades that hardly fire show no way to go.
  if (view(statistics.simulated).col(0).mean() < kLeastShareOfSpikes * statistics.recorded[0]) {
    for (Index k = kGaborSize; const Prior& prior : priors) {
      next.place[k++] += toward_more_spikes(prior);
    }
    next.place = bounded({next.place, diagonal(Vector::Ones(centre.size()))});
    return next;
  }
  Vector move = bounded(posterior(next.likelihood)) - centre;
  next.move = std::sqrt(move.dot(solve_factored(root, move)));
  move *= std::min(1.0, kLongestMove / std::max(next.move, 1e-9));
  next.place += move;
  next.place.head(kGaborSize) = grid.moved(centre.head(kGaborSize), move.head(kGaborSize));
  const RowMatrix one_trial = next.likelihood.precision / data.n_trials() +
                              diagonal(steps(centre.size()).cwiseAbs2().cwiseInverse());
  // Half of the last spread stays, since one round's estimate of it is noisy.
  next.spread = (state.spread + inverse_of(one_trial)) / 2;
  return next;
}

/// A parameter that would pass its bound stops there, and the others follow it.
Vector Search::bounded(Normal normal) const {
  auto& [mean, covariance] = normal;
  for (Index k = kGaborSize; const Prior& prior : priors) {
    const double beyond = std::max(prior.lowest() - mean[k], 0.0);
    mean += covariance.col(k) * beyond / covariance(k, k);
    ++k;
  }
  for (Index k = kGaborSize; const Prior& prior : priors) {
    mean[k] = std::clamp(mean[k], prior.lowest(), prior.mean() + 4 * prior.sd);
    ++k;
  }
  return mean;
}

}  // namespace avisim::infer

#include "clamp/search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "optimise/cma_es.hpp"

namespace avisim::clamp {
namespace {

/// An evolution's length is for an effort of 1.
struct Evolution {
  Index population;
  double generations, width;
  double early_share = 0;
};
constexpr Evolution kInNoise{48, 300, 0.6, 0.3}, kRefining{48, 120, 0.05};
constexpr Evolution kInSteps{32, 28, 0.6};
/// Without the extra parameters, a search in noise needs only this share of its generations.
constexpr double kSimpleShare = 0.4;
constexpr double kStartSd = 0.3;
constexpr std::size_t kKeptMeans = 10;

/// A descent takes fewer steps if its sweeps cost more than `most_ms` of a silent cell.
struct Descent {
  double steps, most_ms;
};
constexpr Descent kOnAFew{14, 15'000}, kOnAll{5, 45'000}, kOfTheBest{18, 45'000},
    kOfARefit{10, 60'000};
constexpr double kSpikeCostMs = 80, kLeastGain = 0.003;
/// How far apart, in loss, slopes are measured. After a step that gains little comes the next.
constexpr std::array kRises = {0.2, 1.0, 0.03};
constexpr double kProbeMs = 5000, kProbeLeadMs = 100, kProbeSampleMs = 0.1, kProbeFactor = 1.2;

Index least(const std::vector<double>& losses) {
  return std::ranges::min_element(losses) - losses.begin();
}

Vector evolved(const Objective& objective, const Vector& start, const Evolution& how, double effort,
               RandomStream& random, double& done) {
  CmaEs strategy(start, how.width, how.population);
  const long n = std::max(std::lround(effort * how.generations), 2L);
  double n_early = how.early_share * static_cast<double>(n);
  RowMatrix means = start.transpose().replicate(kKeptMeans, 1);
  for (long generation = 0; generation < n; ++generation) {
    const bool is_early = static_cast<double>(generation) < n_early;
    const RowMatrix places = strategy.ask(random);
    strategy.tell(places, objective.losses(places, is_early));
    means.row(generation % means.rows()) = strategy.mean();
    done = static_cast<double>(generation) / static_cast<double>(n);
    if (strategy.has_converged()) {
      if (!is_early) {
        break;
      }
      strategy = CmaEs(strategy.mean(), kRefining.width, how.population);
      n_early = 0;
    }
  }
  // The centre of the search lies amid good cells, where its best candidate may only be lucky.
  const Space& space = objective.space;
  return space.place_of(space.values_at(means.row(least(objective.losses(means)))));
}

/// Steps of Levenberg and Marquardt's method, with every damping at once, as a batch costs no more.
RowMatrix damped_steps(const Objective& objective, const Vector& place, Quadratic local) {
  const Space& space = objective.space;
  local.slope += 2 * objective.prior_weight() * place;
  for (Index k = 0; k < place.size(); ++k) {
    if (local.slope[k] > 0 ? place[k] <= space.low()[k] : place[k] >= space.high()[k]) {
      local.slope[k] = 0;
      local.curvature.row(k).setZero();
      local.curvature.col(k).setZero();
    }
  }
  const Spectrum axes = spectrum_of(local.curvature);
  const Vector along = axes.vectors.lazyProduct(local.slope);
  RowMatrix places(16, place.size());
  for (Index i = 0; i < places.rows(); ++i) {
    // Weights that follow the residuals make a step too short, so twice each is tried too.
    const double damping = 2 * objective.prior_weight() * std::pow(3.5, i / 2);
    const Vector move = (i % 2 == 0 ? 1 : 2) * along.array() / (axes.values.array() + damping);
    const Vector moved = place - axes.vectors.transpose().lazyProduct(move);
    places.row(i) = moved.cwiseMax(space.low()).cwiseMin(space.high());
  }
  places.bottomRows(1) = local.best.transpose();
  return places;
}

Vector descended(const Objective& objective, Vector place, Descent how, double effort) {
  double loss = objective.losses(place.transpose())[0];
  double cost_ms = kSpikeCostMs * objective.target.n_spikes();
  for (const Sweep& sweep : objective.target.sweeps()) {
    cost_ms += std::reduce(sweep.slot_ms.begin(), sweep.slot_ms.end());
  }
  const long n =
      std::max(std::lround(effort * how.steps * std::min(how.most_ms / cost_ms, 1.0)), 2L);
  Quadratic local;
  for (std::size_t step = 0, n_idle = 0; std::cmp_less(step, n) && n_idle < kRises.size(); ++step) {
    // Slopes along single parameters are rougher, and so lead out of some small valleys.
    local = objective.near(place, step % 4 == 0 ? RowMatrix() : local.curvature, kRises[n_idle]);
    const RowMatrix places = damped_steps(objective, place, local);
    const std::vector<double> losses = objective.losses(places);
    const double lowest = std::min(loss, std::ranges::min(losses));
    place = lowest < loss ? Vector(places.row(least(losses))) : place;
    n_idle = std::exchange(loss, lowest) - lowest > kLeastGain ? 0 : n_idle + 1;
  }
  return place;
}

std::size_t n_spikes_in(const ClampRepeats& repeats) {
  return spike_shapes(repeats.voltages_mv[0], repeats.sample_ms).size();
}

/// The few sweeps that show most of a cell: the lowest, those on either side of the rheobase, and
/// two that fire more.
std::vector<ClampRepeats> telling_sweeps(std::span<const ClampRepeats> recording) {
  std::vector<std::pair<double, std::size_t>> silent, firing;
  for (std::size_t k = 0; k < recording.size(); ++k) {
    const Stimulus stimulus = stimulus_of(recording[k].current_pa, recording[k].sample_ms);
    double highest_pa = stimulus.steps.empty() ? recording[k].current_pa[0] : -kUnlimited;
    double sum_pa = 0;
    for (const Step& step : stimulus.steps) {
      highest_pa = std::max(highest_pa, step.holding_pa + step.amplitude_pa);
      sum_pa += step.amplitude_pa;
    }
    (n_spikes_in(recording[k]) > 0 ? firing : silent).emplace_back(highest_pa + sum_pa / 1e3, k);
  }
  std::set<std::size_t> chosen;
  const auto choose = [&](auto& sweeps, std::initializer_list<double> shares) {
    std::ranges::sort(sweeps);
    for (const double share : sweeps.empty() ? std::initializer_list<double>() : shares) {
      chosen.insert(
          sweeps[to_size(std::lround(share * static_cast<double>(sweeps.size() - 1)))].second);
    }
  };
  choose(silent, {0, 1});
  choose(firing, {0, 0.35, 0.85});
  std::vector<ClampRepeats> found;
  std::ranges::transform(chosen, std::back_inserter(found), [&](auto k) { return recording[k]; });
  return found;
}

/// The current that gave the most spikes, played backward, and stronger in another order.
std::vector<std::vector<double>> probes_of(std::span<const ClampRepeats> recording) {
  const ClampRepeats& busiest = *std::ranges::max_element(recording, {}, n_spikes_in);
  const auto spikes = spike_shapes(busiest.voltages_mv[0], busiest.sample_ms);
  if (spikes.empty()) {
    return {};
  }
  const double start_ms = std::max(spikes[0].time_ms - kProbeLeadMs, 0.0);
  const double length_ms = std::min(spikes.back().time_ms + kProbeLeadMs - start_ms, kProbeMs);
  const std::vector<double> played = ideal_current(busiest.current_pa, busiest.sample_ms);
  const auto n = static_cast<std::size_t>(length_ms / kProbeSampleMs);
  const auto at = [&](std::size_t i) {
    const double ms = start_ms + kProbeSampleMs * static_cast<double>(i);
    return played[std::min(static_cast<std::size_t>(ms / busiest.sample_ms), played.size() - 1)];
  };
  std::vector<std::vector<double>> probes(
      2, std::vector<double>(static_cast<std::size_t>(kProbeLeadMs / kProbeSampleMs)));
  for (std::size_t i = 0; i < n; ++i) {
    probes[0].push_back(at(n - 1 - i));
    probes[1].push_back(kProbeFactor * at((i + n / 2) % n));
  }
  return probes;
}

/// The recording, and what the cells answer to the probes as if they were repeats of one cell.
Target with_consensus(const Problem& problem, std::span<const Candidate> cells) {
  const std::vector<std::vector<double>> probes = probes_of(problem.recording);
  std::vector<ClampRepeats> recording = problem.recording;
  std::vector<std::vector<double>> voltages_mv;
  voltages_mv.reserve(probes.size() * cells.size());
  for (const std::vector<double>& probe : probes) {
    const Sweep& first = problem.target.sweeps()[0];
    const std::array sweep = {Sweep{std::vector<float>(probe.size(), kProbeSampleMs),
                                    {probe.begin(), probe.end()},
                                    std::vector<float>(probe.size(), 1e3),
                                    first.start_mv,
                                    0,
                                    first.level_mv,
                                    true}};
    ClampRepeats repeats{probe, {}, kProbeSampleMs};
    for (const Candidate& cell : cells) {
      const auto responses = problem.model->respond({&cell, 1}, sweep);
      for (const Response& each : responses[0]) {
        repeats.voltages_mv.emplace_back(
            voltages_mv.emplace_back(each.voltage_mv.begin(), each.voltage_mv.end()));
      }
    }
    if (!repeats.voltages_mv.empty()) {
      recording.push_back(repeats);
    }
  }
  return Target(recording);
}

}  // namespace

Found search(const Problem& problem, const Search& task, const RunControl& control) {
  double done = 0;
  const RunControl counted{control.threads, [&](std::size_t /*batches*/) {
                             if (control.on_progress) {
                               control.on_progress(static_cast<std::size_t>(100 * done));
                             }
                           }};
  const Space space(problem.parameters, task.with_extras);
  const Model& model = task.starts.empty() ? problem.model->sketch() : *problem.model;
  const auto on = [&](const Target& target) { return Objective{model, space, target, counted}; };
  const auto best_start = [&](const Target& target) -> Vector {
    RowMatrix places(task.starts.size(), space.size());
    for (Index i = 0; i < places.rows(); ++i) {
      places.row(i) = space.place_of(task.starts[to_size(i)]);
    }
    return places.row(least(on(target).losses(places)));
  };
  RandomStream random(problem.seed, Purpose::evolution, {stream_id("clamp"), task.number});
  Vector place(space.size());
  std::ranges::generate(place, [&] { return kStartSd * random.normal(); });
  const double effort = problem.effort * (task.with_extras ? 1 : kSimpleShare);

  if (problem.target.has_noise() && task.starts.empty()) {
    place = evolved(on(problem.target), place, kInNoise, effort, random, done);
  } else if (problem.target.has_noise()) {
    const Target joint =
        task.starts.size() > 1 ? with_consensus(problem, task.starts) : problem.target;
    place = evolved(on(joint), best_start(joint), kRefining, effort, random, done);
  } else if (task.starts.empty()) {
    const Target few(telling_sweeps(problem.recording));
    place = evolved(on(few), place, kInSteps, problem.effort, random, done);
    place = descended(on(few), place, kOnAFew, problem.effort);
    place = descended(on(problem.target), place, kOnAll, problem.effort);
  } else {
    place = descended(on(problem.target), best_start(problem.target),
                      task.starts.size() > 1 ? kOfTheBest : kOfARefit, problem.effort);
  }
  return {space.values_at(place), on(problem.target).losses(place.transpose())[0]};
}

}  // namespace avisim::clamp

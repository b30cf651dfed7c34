#include "glm/cross_validation.hpp"

#include <algorithm>
#include <memory>
#include <numbers>
#include <numeric>
#include <set>

#include "core/require.hpp"
#include "core/statistics.hpp"
#include "glm/solver.hpp"

namespace avisim::glm {
namespace {

// In nats.
constexpr double kPathTolerance = 0.01;
// Held-out costs differ by far more than this between the ranks and shares of a wide search.
constexpr double kWideSearchTolerance = 0.5;
// In single precision.
constexpr double kRoundingASpike = 1e-6;
constexpr int kStepsWithoutGain = 3;
constexpr Index kMostWeights = 5000;

void validate(const GlmSearch& search) {
  require(!search.ranks.empty() && !search.strengths.empty() && !search.l1_shares.empty(),
          "give at least one rank, one strength and one L1 share");
  require_within("folds", static_cast<double>(search.n_folds), 2, 100);
  for (const double strength : search.strengths) {
    require_within("strength", strength, 0, 1e12);
  }
  for (const double share : search.l1_shares) {
    require_within("l1_share", share, 0, 1);
  }
}

/// The start of each path, once for each distinct rank and share.
std::vector<GlmPenalty> paths_of(const Design& design, const GlmSearch& search) {
  require(Layout(design, 0).n_weights() <= kMostWeights, "the RF has ",
          Layout(design, 0).n_weights(), " weights, and the limit is ", kMostWeights,
          "; use fewer bands or basis functions");
  std::vector<GlmPenalty> paths;
  for (const std::size_t wanted : search.ranks) {
    const Layout layout(design, wanted);
    for (const double share : search.l1_shares) {
      const GlmPenalty path{to_size(layout.rank), search.strengths.front(), share};
      if (std::ranges::none_of(paths, [&](const GlmPenalty& other) {
            return other.rank == path.rank && other.l1_share == share;
          })) {
        paths.push_back(path);
      }
    }
  }
  return paths;
}

/// The folds' fits at one rank. They move in step, so that their sum can end a path.
class Folds {
 public:
  Folds(const Design& design, const Chunks<float>& chunks, std::span<const std::size_t> folds,
        std::size_t rank, const WorkQueue& queue, unsigned threads)
      : folds_(folds.size()), control_{threads} {
    parallel_for(folds.size(), control_, [&](std::size_t i) {
      folds_[i] = std::make_unique<Fold>(
          Solver(Likelihood(design, chunks.outside_fold(folds[i]), rank), queue),
          Likelihood(design, chunks.in_fold(folds[i]), rank));
    });
    for (const auto& fold : folds_) {
      n_spikes_ += fold->test.n_spikes();
    }
  }

  GlmCandidate move_to(const GlmPenalty& penalty, double tolerance) {
    const double nats_a_bit = std::max(n_spikes_, 1.0) * std::numbers::ln2;
    GlmCandidate found{.penalty = penalty, .by_fold = std::vector<double>(folds_.size())};
    parallel_for(folds_.size(), control_, [&](std::size_t i) {
      auto& [solver, test, constant_cost] = *folds_[i];
      solver.minimise(penalty, std::max(tolerance, kRoundingASpike * n_spikes_));
      found.by_fold[i] = (constant_cost - test.cost(solver.x())) / nats_a_bit;
    });
    found.bits_per_spike = std::accumulate(found.by_fold.begin(), found.by_fold.end(), 0.0);
    return found;
  }

  bool all_have_rfs() const {
    return std::ranges::all_of(folds_, [](const auto& fold) {
      return fold->test.layout().weights(fold->solver.x()).norm() > 1e-9;
    });
  }

 private:
  struct Fold {
    Fold(Solver<float> started, Likelihood<float> held_out)
        : solver(std::move(started)),
          test(std::move(held_out)),
          constant_cost(test.poisson_cost(solver.x()[0])) {}

    Solver<float> solver;
    Likelihood<float> test;
    double constant_cost;
  };

  std::vector<std::unique_ptr<Fold>> folds_;
  RunControl control_;
  double n_spikes_ = 0;
};

/// From the strongest penalty down.
std::vector<GlmCandidate> follow_path(Folds folds, GlmPenalty penalty,
                                      std::span<const double> strengths, double tolerance,
                                      const WorkQueue& queue) {
  std::vector<GlmCandidate> candidates;
  double most_bits = -std::numeric_limits<double>::infinity();
  int n_without_gain = 0;
  for (const double strength : strengths) {
    penalty.strength = strength;
    const double bits = candidates.emplace_back(folds.move_to(penalty, tolerance)).bits_per_spike;
    n_without_gain = bits > most_bits || !folds.all_have_rfs() ? 0 : n_without_gain + 1;
    most_bits = std::max(most_bits, bits);
    if (n_without_gain == kStepsWithoutGain || queue.stopped()) {
      break;
    }
  }
  return candidates;
}

/// An exponential rate gives held-out costs a long tail, so a small lead is mostly luck.
GlmPenalty chosen_from(std::vector<GlmCandidate> candidates) {
  std::ranges::stable_sort(candidates, std::greater<>(), &GlmCandidate::bits_per_spike);
  const GlmCandidate& best = candidates.front();
  GlmPenalty chosen = best.penalty;
  std::set<std::size_t> seen{chosen.rank};
  for (const GlmCandidate& each : candidates) {
    const std::size_t rank = each.penalty.rank;
    if (seen.insert(rank).second && rank > 0 && (rank < chosen.rank || chosen.rank == 0)) {
      chosen = within_a_standard_error(best.by_fold, each.by_fold) ? each.penalty : chosen;
    }
  }
  return chosen;
}

void try_paths(const Design& design, const GlmSearch& search, std::span<const GlmPenalty> paths,
               const RunControl& control, GlmFit& fit) {
  std::vector<double> strengths = search.strengths;
  std::ranges::sort(strengths, std::greater<>());
  std::vector<std::size_t> folds;
  for (std::size_t fold = 0; fold < search.n_folds; ++fold) {
    if (Likelihood(design, design.chunks.outside_fold(fold), 0).n_spikes() > 0) {
      folds.push_back(fold);
    }
  }
  fit.n_skipped_folds = search.n_folds - folds.size();
  // A wide search chooses the rank at the first share, and then tries the others at that rank.
  const bool is_wide = search.l1_shares.size() > 1 && paths.front().rank != paths.back().rank;
  const double tolerance = is_wide ? kWideSearchTolerance : kPathTolerance;
  const Chunks<float> chunks = rounded(design.chunks);
  std::vector<std::vector<GlmCandidate>> by_path(paths.size());
  std::size_t n_done = 0;
  // Weights are well under 1, so more L1 shrinks them more, and does best at no higher a strength.
  const auto strengths_for = [&](const GlmPenalty& path) {
    const bool may_skip = !fit.candidates.empty() && path.l1_share > fit.penalty.l1_share;
    const auto place = std::ranges::find(strengths, fit.penalty.strength) - strengths.begin();
    return std::span(strengths).subspan(may_skip ? to_size(std::max<Index>(place - 1, 0)) : 0);
  };
  const auto follow = [&](const auto& is_wanted) {
    WorkQueue queue(paths.size());
    const unsigned threads_a_path = paths.size() == 1 ? control.threads : 1;
    std::atomic<std::size_t> n_followed = n_done;
    const auto report = [&](std::size_t) {
      return control.on_progress ? control.on_progress(n_followed) : void();
    };
    run_workers(queue, {control.threads, report}, [&] {
      while (const auto taken = queue.take()) {
        // The last are the largest, and should not be left to run alone.
        const std::size_t path = paths.size() - 1 - *taken;
        if (by_path[path].empty() && is_wanted(paths[path])) {
          by_path[path] =
              follow_path({design, chunks, folds, paths[path].rank, queue, threads_a_path},
                          paths[path], strengths_for(paths[path]), tolerance, queue);
          ++n_followed;
        }
        queue.finish_one();
      }
    });
    n_done = n_followed;
    fit.candidates.clear();
    for (const auto& path : by_path) {
      fit.candidates.insert(fit.candidates.end(), path.begin(), path.end());
    }
  };
  follow([&](const GlmPenalty& path) { return !is_wide || path.l1_share == paths[0].l1_share; });
  fit.penalty = chosen_from(fit.candidates);
  if (is_wide) {
    follow([&](const GlmPenalty& path) { return path.rank == fit.penalty.rank; });
    std::vector<GlmCandidate> of_rank = fit.candidates;
    std::erase_if(of_rank, [&](auto& each) { return each.penalty.rank != fit.penalty.rank; });
    fit.penalty = chosen_from(of_rank);
  }
}

}  // namespace

Design design_for(std::span<const GlmStimulus> stimuli, const GlmShape& shape,
                  const GlmSearch& search) {
  validate(search);
  const bool may_choose =
      search.ranks.size() * search.strengths.size() * search.l1_shares.size() > 1;
  Design design(stimuli, shape, may_choose ? search.n_folds : 1);
  require(Likelihood(design, design.chunks.all(), 0).n_spikes() > 0,
          "there are no spikes during the stimuli, so there is nothing to fit; check the cell, "
          "and the unit and origin of its times");
  return design;
}

std::size_t cross_validate(const Design& design, const GlmSearch& search, const RunControl& control,
                           GlmFit& fit) {
  const std::vector<GlmPenalty> paths = paths_of(design, search);
  fit.penalty = paths.front();
  if (paths.size() * search.strengths.size() > 1) {
    try_paths(design, search, paths, control, fit);
  }
  return paths.size();
}

}  // namespace avisim::glm

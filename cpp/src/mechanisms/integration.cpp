#include "mechanisms/integration.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

#include "mechanisms/algebra.hpp"

namespace avisim {
namespace {

/// The indices of the states that act on each other. One that never moves acts as a parameter.
std::map<std::size_t, std::vector<std::size_t>> systems_of(const Formulas& states,
                                                           const Formulas& slopes) {
  std::vector<std::size_t> labels(states.size());
  std::iota(labels.begin(), labels.end(), 0);
  for (std::size_t i = 0; i < states.size(); ++i) {
    const std::set<std::string> needed = inputs_of(slopes[i]);
    for (std::size_t k = 0; k < states.size(); ++k) {
      if (!slopes[k].is(0) && needed.contains(states[k].name())) {
        std::ranges::replace(labels, std::size_t{labels[k]}, std::size_t{labels[i]});
      }
    }
  }
  std::map<std::size_t, std::vector<std::size_t>> systems;
  for (std::size_t i = 0; i < states.size(); ++i) {
    systems[labels[i]].push_back(i);
  }
  return systems;
}

/// The equations are made linear around the present states, which keeps the second order. `drifts`
/// are what the slopes gain from the span's middle to its end.
Changes implicit_changes(Formula span_ms, const Formulas& x, const Formulas& slopes,
                         const Formulas& drifts) {
  constexpr double kStage = 1 - 1 / std::numbers::sqrt2;
  const Formula stage_ms = kStage * span_ms;
  ByFormula<Formula> at_zero;
  std::ranges::for_each(x, [&](Formula state) { at_zero[state] = 0; });
  std::vector<Formulas> rows(x.size());
  Formulas right;
  for (std::size_t i = 0; i < x.size(); ++i) {
    Formula source = slopes[i];
    for (std::size_t k = 0; k < x.size(); ++k) {
      const Formula rate = derivative(slopes[i], x[k]);
      rows[i].push_back(i == k ? 1.0 - stage_ms * rate : -stage_ms * rate);
      source = source - rate * x[k];
    }
    // In a linear scheme that difference would be all rounding.
    right.push_back(
        x[i] + stage_ms * (is_linear_in(slopes[i], x) ? substituted(slopes[i], at_zero) : source));
  }
  Formulas early = right;
  for (std::size_t i = 0; i < x.size(); ++i) {
    early[i] = early[i] + (2 * kStage - 1) * stage_ms * drifts[i];
  }
  const Formulas first = solve_linear(rows, early, false);
  for (std::size_t i = 0; i < x.size(); ++i) {
    right[i] = right[i] + stage_ms * drifts[i] + (1 - kStage) / kStage * (first[i] - x[i]);
  }
  const Formulas second = solve_linear(rows, right, false);
  Changes found;
  for (std::size_t i = 0; i < x.size(); ++i) {
    found.whole.push_back(second[i] - x[i]);
    found.mean.push_back((1 - kStage) * (first[i] - x[i]) + kStage * found.whole.back());
  }
  return found;
}

}  // namespace

Changes changes_over(Formula span_ms, const Formulas& states, const Formulas& slopes,
                     const Formulas& late_slopes) {
  Changes found{Formulas(states.size()), Formulas(states.size())};
  for (const auto& [label, members] : systems_of(states, slopes)) {
    if (members.size() == 1) {
      const std::size_t i = members[0];
      const Formula z = -derivative(slopes[i], states[i]) * span_ms;
      found.whole[i] = slopes[i] * span_ms * Formula::of(Op::eased, z);
      found.mean[i] = slopes[i] * span_ms * Formula::of(Op::mean_eased, z);
      continue;
    }
    Formulas own_states, own_slopes, drifts;
    for (const std::size_t i : members) {
      own_states.push_back(states[i]);
      own_slopes.push_back(slopes[i]);
      drifts.push_back(late_slopes[i] - slopes[i]);
    }
    const Changes together = implicit_changes(span_ms, own_states, own_slopes, drifts);
    for (std::size_t k = 0; k < members.size(); ++k) {
      found.whole[members[k]] = together.whole[k];
      found.mean[members[k]] = together.mean[k];
    }
  }
  return found;
}

}  // namespace avisim

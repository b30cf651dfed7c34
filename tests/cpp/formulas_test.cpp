#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "mechanisms/algebra.hpp"
#include "mechanisms/integration.hpp"
#include "mechanisms/program.hpp"

namespace avisim {
namespace {

std::vector<double> computed(const Formulas& outputs, const Formulas& inputs,
                             const std::vector<double>& values) {
  std::vector<Evaluator::Column> columns(values.size());
  std::ranges::transform(values, columns.begin(),
                         [](const double& value) { return Evaluator::Column{&value}; });
  return Evaluator(inputs, outputs)(1, columns);
}

/// Smooth, finite, and with parts that are used several times.
Formula drawn(RandomStream& random, Formulas parts) {
  for (int i = 0; i < 30; ++i) {
    const Formula a = parts[random.below(parts.size())], b = parts[random.below(parts.size())];
    const Formula above_one = 1.0 + b * b;
    const Formulas choices = {a + b * a,
                              a - b,
                              a * b * 0.5,
                              a / above_one,
                              Formula::of(Op::log, above_one),
                              Formula::of(Op::exp, -above_one) - 1.0,
                              Formula::of(Op::sqrt, above_one),
                              Formula::of(Op::power, above_one, a / (1.0 + a * a)),
                              Formula::of(Op::select, Formula::of(Op::less, a, 0.3), b, a)};
    parts.push_back(choices[random.below(choices.size())]);
  }
  return parts.back() + parts[parts.size() - 2] * parts[parts.size() - 3];
}

TEST(Formulas, ProgramsAndDerivativesEqualPlainArithmetic) {
  const Formula x = Formula::input("x"), y = Formula::input("y");
  RandomStream random(0, Purpose::shuffles);
  for (int i = 0; i < 50; ++i) {
    const Formula formula = drawn(random, {x, y});
    // Constants are worked out one by one, with the standard library.
    const auto at = [&](double value) {
      return substituted(formula, {{x, value}, {y, 0.7}}).constant().value_or(NAN);
    };
    const auto found = computed({formula, derivative(formula, x)}, {x, y}, {-0.4, 0.7});
    const double slope = (at(-0.4 + 1e-6) - at(-0.4 - 1e-6)) / 2e-6;
    EXPECT_NEAR(found[0], at(-0.4), 1e-11 * (1 + std::abs(found[0])));
    EXPECT_NEAR(found[1], slope, 1e-6 * (1 + std::abs(slope)));
  }
}

TEST(Formulas, PivotingSolvesASystemWithAZeroOnItsDiagonal) {
  const Formula a = Formula::input("a");
  const auto found =
      computed(solve_linear({{a, 2, 1}, {1, 0, 0}, {3, 1, a}}, {7, 1, 5}, true), {a}, {0});
  for (std::size_t i = 0; i < 3; ++i) {
    EXPECT_NEAR(found[i], static_cast<double>(i + 1), 1e-12);
  }
}

TEST(Formulas, StatesMoveAtSecondOrder) {
  const Formula a = Formula::input("a"), b = Formula::input("b"), c = Formula::input("c");
  const Formula span = Formula::input("span");
  // An alpha function, which is t exp(-t), and apart from it 1 / (1 + t).
  const Formulas slopes = {-a, a - b, -c * c};
  const Changes changes = changes_over(span, {a, b, c}, slopes, slopes);
  const auto errors_with = [&](int n_steps) {
    std::vector<double> now = {1, 0, 1, 1.0 / n_steps};
    for (int step = 0; step < n_steps; ++step) {
      const auto moved = computed(changes.whole, {a, b, c, span}, now);
      std::ranges::transform(moved, now, now.begin(), std::plus<>());
    }
    return std::pair(now[1] - std::exp(-1), now[2] - 0.5);
  };
  EXPECT_NEAR(errors_with(10).first / errors_with(20).first, 4, 0.3);
  EXPECT_NEAR(errors_with(10).second / errors_with(20).second, 4, 0.3);
  EXPECT_NEAR(errors_with(20).first, 0, 1e-4);
  EXPECT_NEAR(errors_with(20).second, 0, 1e-3);
}

}  // namespace
}  // namespace avisim

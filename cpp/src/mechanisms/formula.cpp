#include "mechanisms/formula.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>
#include <unordered_set>

#include "core/require.hpp"

namespace avisim {

struct Formula::Term {
  Op op;
  std::uint64_t bits = 0;
  std::string name = {};
  Formulas operands = {};

  bool operator==(const Term&) const = default;
};

namespace {

constexpr std::array<std::string_view, static_cast<std::size_t>(Op::select) + 1> kOpNames = {
    "constant", "input",      "copy", "negation", "abs",      "floor",  "sqrt",
    "exp",      "expm1",      "log",  "sin",      "cos",      "atan",   "tanh",
    "eased",    "mean_eased", "add",  "subtract", "multiply", "divide", "power",
    "minimum",  "maximum",    "less", "equal",    "select"};
constexpr double kHighestWholePower = 8;

std::optional<double> folded(Op op, double a, double b) {
  using Function = double (*)(double, double);
  static const std::unordered_map<Op, Function> kFunctions = {
      {Op::negation, [](double x, double) { return x == 0 ? 1.0 : 0.0; }},
      {Op::abs, [](double x, double) { return std::abs(x); }},
      {Op::floor, [](double x, double) { return std::floor(x); }},
      {Op::sqrt, [](double x, double) { return std::sqrt(x); }},
      {Op::exp, [](double x, double) { return std::exp(x); }},
      {Op::expm1, [](double x, double) { return std::expm1(x); }},
      {Op::log, [](double x, double) { return std::log(x); }},
      {Op::add, [](double x, double y) { return x + y; }},
      {Op::subtract, [](double x, double y) { return x - y; }},
      {Op::multiply, [](double x, double y) { return x * y; }},
      {Op::divide, [](double x, double y) { return x / y; }},
      {Op::power, [](double x, double y) { return std::pow(x, y); }},
      {Op::minimum, [](double x, double y) { return std::min(x, y); }},
      {Op::maximum, [](double x, double y) { return std::max(x, y); }},
      {Op::less, [](double x, double y) { return x < y ? 1.0 : 0.0; }},
      {Op::equal, [](double x, double y) { return x == y ? 1.0 : 0.0; }},
  };
  if (a == 0 && (op == Op::eased || op == Op::mean_eased)) {
    return op == Op::eased ? 1 : 0.5;
  }
  const auto found = kFunctions.find(op);
  return found == kFunctions.end() ? std::nullopt : std::optional(found->second(a, b));
}

std::optional<Formula> simpler_power(Formula base, Formula exponent) {
  const double power = exponent.constant().value_or(NAN);
  if (power == 0.5) {
    return Formula::of(Op::sqrt, base);
  }
  if (!(std::abs(power) <= kHighestWholePower) || power != std::floor(power)) {
    return std::nullopt;
  }
  Formula product = 1;
  for (int i = 0; i < static_cast<int>(std::abs(power)); ++i) {
    product = product * base;
  }
  return power < 0 ? 1.0 / product : product;
}

std::optional<Formula> simpler_choice(Formula condition, Formula yes, Formula no) {
  const auto asks_again = [&](Formula branch) {
    return branch.op() == Op::select && branch[0] == condition;
  };
  if (condition.constant() || yes == no) {
    return condition.is(0) ? no : yes;
  }
  if (condition.op() == Op::negation) {
    return Formula::of(Op::select, condition[0], no, yes);
  }
  if (asks_again(yes) || asks_again(no)) {
    return Formula::of(Op::select, condition, asks_again(yes) ? yes[1] : yes,
                       asks_again(no) ? no[2] : no);
  }
  return std::nullopt;
}

std::optional<Formula> simpler_difference(Formula a, Formula b) {
  if (b.is(0) || a == b) {
    return a == b ? Formula(0) : a;
  }
  // Rates such as x / (exp(x) - 1) would otherwise lose their digits near 0.
  if (a.op() == Op::exp && b.is(1)) {
    return Formula::of(Op::expm1, a[0]);
  }
  if (a.is(1) && b.op() == Op::exp) {
    return -Formula::of(Op::expm1, b[0]);
  }
  return a.is(0) ? std::optional(-b) : std::nullopt;
}

std::optional<Formula> simpler(Op op, Formula a, Formula b, Formula c) {
  const auto given = [](bool holds, Formula formula) {
    return holds ? std::optional(formula) : std::nullopt;
  };
  switch (op) {
    case Op::add:
      return given(a.is(0) || b.is(0), a.is(0) ? b : a);
    case Op::subtract:
      return simpler_difference(a, b);
    case Op::multiply:
      return given(a.is(0) || b.is(0) || a.is(1) || b.is(1), a.is(1) || b.is(0) ? b : a);
    case Op::divide:
      return given(a.is(0) || b.is(1), a);
    case Op::power:
      return simpler_power(a, b);
    case Op::select:
      return simpler_choice(a, b, c);
    default:
      return std::nullopt;
  }
}

}  // namespace

Formula Formula::made_once(Term term) {
  struct TermHash {
    std::size_t operator()(const Term& each) const {
      std::size_t hash = std::hash<std::string>()(each.name) + each.bits + std::size_t(each.op);
      for (const Formula operand : each.operands) {
        hash = hash * 1000003 + Hash()(operand);
      }
      return hash;
    }
  };
  static std::mutex guard;
  static std::unordered_set<Term, TermHash> terms;
  const std::scoped_lock lock(guard);
  return Formula(*terms.insert(std::move(term)).first);
}

// Adding 0 makes one constant of 0 and -0.
Formula::Formula(double constant)
    : Formula(made_once({Op::constant, std::bit_cast<std::uint64_t>(constant + 0.0)})) {}

Formula Formula::input(std::string_view name) {
  return made_once({Op::input, 0, std::string(name)});
}

Formula Formula::of(Op op, Formula a, Formula b, Formula c) {
  const std::optional<double> first = a.constant();
  const std::optional<double> second = n_operands(op) == 1 ? first : b.constant();
  if (const auto value = first && second ? folded(op, *first, *second) : std::nullopt) {
    return *value;
  }
  if (const auto found = simpler(op, a, b, c)) {
    return *found;
  }
  Formulas operands = {a, b, c};
  operands.resize(n_operands(op), a);
  return made_once({op, 0, {}, std::move(operands)});
}

Op Formula::op() const { return term_->op; }

std::span<const Formula> Formula::operands() const { return term_->operands; }

std::optional<double> Formula::constant() const {
  return op() == Op::constant ? std::optional(std::bit_cast<double>(term_->bits)) : std::nullopt;
}

const std::string& Formula::name() const { return term_->name; }

Op op_named(std::string_view name) {
  const auto* found = std::ranges::find(kOpNames, name);
  require(found != kOpNames.end(), "a formula has the unknown operation ", name);
  return static_cast<Op>(found - kOpNames.begin());
}

std::string_view name_of(Op op) { return kOpNames.at(static_cast<std::size_t>(op)); }

std::size_t n_operands(Op op) {
  return std::size_t{op >= Op::copy} + std::size_t{op >= Op::add} + std::size_t{op >= Op::select};
}

Formulas parts_of(std::span<const Formula> roots, const std::function<bool(Formula)>& is_leaf) {
  Formulas parts;
  std::unordered_set<Formula, Formula::Hash> seen;
  // With the number of its operands that have been visited. A long chain would overflow the stack.
  std::vector<std::pair<Formula, std::size_t>> path;
  const auto visit = [&](Formula formula) {
    if (seen.insert(formula).second) {
      path.emplace_back(formula, is_leaf && is_leaf(formula) ? formula.operands().size() : 0);
    }
  };
  for (const Formula root : roots) {
    visit(root);
    while (!path.empty()) {
      auto& [formula, next] = path.back();
      if (next < formula.operands().size()) {
        visit(formula[next++]);
      } else {
        parts.push_back(formula);
        path.pop_back();
      }
    }
  }
  return parts;
}

}  // namespace avisim

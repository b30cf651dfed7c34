#include "mechanisms/algebra.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>

namespace avisim {
namespace {

/// Gives each part a value, which `value_of(part, the values so far)` finds from its operands'.
template <class Value, class Function>
Value from_the_leaves(Formula root, const Function& value_of) {
  ByFormula<Value> values;
  for (const Formula part : parts_of({&root, 1})) {
    values.emplace(part, value_of(part, values));
  }
  return values.at(root);
}

/// `da` and `db` are the slopes of the last two operands, or of the only one.
Formula chain_rule(Formula f, Formula da, Formula db) {
  const Formula a = f[0];
  const Formula b = f.operands().back();
  const auto if_less = [](Formula x, Formula y, Formula yes, Formula no) {
    return Formula::of(Op::select, Formula::of(Op::less, x, y), yes, no);
  };
  switch (f.op()) {
    case Op::abs:
      return if_less(a, 0, -da, da);
    case Op::sqrt:
      return da / (2.0 * f);
    case Op::exp:
      return f * da;
    case Op::expm1:
      return (f + 1.0) * da;
    case Op::log:
      return da / a;
    case Op::sin:
      return Formula::of(Op::cos, a) * da;
    case Op::cos:
      return -Formula::of(Op::sin, a) * da;
    case Op::atan:
      return da / (1.0 + a * a);
    case Op::tanh:
      return (1.0 - f * f) * da;
    case Op::add:
      return da + db;
    case Op::subtract:
      return da - db;
    case Op::multiply:
      return da * b + a * db;
    case Op::divide:
      return (da - f * db) / b;
    case Op::power:
      return b * Formula::of(Op::power, a, b - 1.0) * da + f * Formula::of(Op::log, a) * db;
    case Op::minimum:
      return if_less(a, b, da, db);
    case Op::maximum:
      return if_less(a, b, db, da);
    case Op::select:
      return Formula::of(Op::select, a, da, db);
    default:
      return 0;
  }
}

/// Brings the row with the largest entry in this column up to it, whatever the values will be.
void choose_pivot(std::vector<Formulas>& rows, std::size_t column) {
  for (std::size_t other = column + 1; other < rows.size(); ++other) {
    if (rows[other][column].is(0)) {
      continue;
    }
    const Formula is_larger = Formula::of(Op::less, Formula::of(Op::abs, rows[column][column]),
                                          Formula::of(Op::abs, rows[other][column]));
    for (std::size_t k = column; k < rows[column].size(); ++k) {
      const Formula upper = rows[column][k];
      rows[column][k] = Formula::of(Op::select, is_larger, rows[other][k], upper);
      rows[other][k] = Formula::of(Op::select, is_larger, upper, rows[other][k]);
    }
  }
}

/// Brings up the unknown with the fewest neighbours, which adds the fewest entries.
void choose_sparsest(std::vector<Formulas>& rows, std::vector<std::size_t>& unknowns,
                     std::size_t column) {
  std::vector<std::size_t> counts(rows.size());
  for (std::size_t i = column; i < rows.size(); ++i) {
    for (std::size_t k = column; k < rows.size(); ++k) {
      counts[i] += std::size_t{!rows[i][k].is(0)} + std::size_t{!rows[k][i].is(0)};
    }
  }
  const auto best = static_cast<std::size_t>(
      std::ranges::min_element(std::span(counts).subspan(column)).base() - counts.data());
  std::swap(rows[column], rows[best]);
  std::swap(unknowns[column], unknowns[best]);
  for (Formulas& row : rows) {
    std::swap(row[column], row[best]);
  }
}

}  // namespace

Formula rebuilt(Formula formula, const std::function<Formula(Formula)>& operand_for) {
  Formulas operands;
  std::ranges::transform(formula.operands(), std::back_inserter(operands), operand_for);
  if (std::ranges::equal(operands, formula.operands())) {
    return formula;
  }
  operands.resize(3, formula);
  return Formula::of(formula.op(), operands[0], operands[1], operands[2]);
}

Formulas substituted(std::span<const Formula> roots, const ByFormula<Formula>& replacements) {
  ByFormula<Formula> done = replacements;
  const auto done_for = [&](Formula part) { return done.at(part); };
  for (const Formula part : parts_of(roots, [&](Formula each) { return done.contains(each); })) {
    if (!done.contains(part)) {
      done.emplace(part, rebuilt(part, done_for));
    }
  }
  Formulas found;
  std::ranges::transform(roots, std::back_inserter(found), done_for);
  return found;
}

Formula substituted(Formula root, const ByFormula<Formula>& replacements) {
  return substituted({&root, 1}, replacements)[0];
}

std::set<std::string> inputs_of(std::span<const Formula> roots) {
  std::set<std::string> names;
  for (const Formula part : parts_of(roots)) {
    if (part.op() == Op::input) {
      names.insert(part.name());
    }
  }
  return names;
}

Formula derivative(Formula root, const ByFormula<Formula>& slopes) {
  const Formula zero;
  return from_the_leaves<Formula>(root, [&](Formula part, const ByFormula<Formula>& known) {
    if (part.operands().empty()) {
      return slopes.contains(part) ? slopes.at(part) : zero;
    }
    const Formula da = known.at(part[part.op() == Op::select ? 1 : 0]);
    const Formula db = known.at(part.operands().back());
    return da == zero && db == zero ? zero : chain_rule(part, da, db);
  });
}

bool is_linear_in(Formula root, std::span<const Formula> inputs) {
  const auto degree = [&](Formula part, const ByFormula<int>& known) {
    int highest = std::ranges::find(inputs, part) == inputs.end() ? 0 : 1;
    for (const Formula operand : part.operands()) {
      highest = std::max(highest, known.at(operand));
    }
    switch (part.op()) {
      case Op::input:
      case Op::add:
      case Op::subtract:
        return highest;
      case Op::multiply:
        return std::min(known.at(part[0]) + known.at(part[1]), 2);
      case Op::divide:
      case Op::select:
        return known.at(part[part.op() == Op::divide ? 1 : 0]) > 0 ? 2 : highest;
      default:
        return highest > 0 ? 2 : 0;
    }
  };
  return from_the_leaves<int>(root, degree) < 2;
}

std::set<std::string> factors_of(Formula root) {
  using Names = std::set<std::string>;
  return from_the_leaves<Names>(root, [](Formula part, const ByFormula<Names>& known) {
    const Op op = part.op();
    if (op == Op::input || op == Op::divide) {
      return op == Op::input ? Names{part.name()} : known.at(part[0]);
    }
    Names names;
    if (op == Op::multiply || op == Op::add || op == Op::subtract || op == Op::select) {
      const Names& a = known.at(part[op == Op::select ? 1 : 0]);
      const Names& b = known.at(part.operands().back());
      if (op == Op::multiply) {
        std::ranges::set_union(a, b, std::inserter(names, names.end()));
      } else {
        std::ranges::set_intersection(a, b, std::inserter(names, names.end()));
      }
    }
    return names;
  });
}

Formulas solve_linear(std::vector<Formulas> rows, Formulas right, bool pivoting) {
  const std::size_t n = rows.size();
  std::vector<std::size_t> unknowns(n);
  std::iota(unknowns.begin(), unknowns.end(), 0);
  for (std::size_t i = 0; i < n; ++i) {
    rows[i].push_back(right[i]);
  }
  for (std::size_t column = 0; column < n; ++column) {
    if (pivoting) {
      choose_pivot(rows, column);
    } else {
      choose_sparsest(rows, unknowns, column);
    }
    const Formula inverse = 1.0 / rows[column][column];
    for (std::size_t k = column + 1; k <= n; ++k) {
      rows[column][k] = rows[column][k] * inverse;
      for (std::size_t below = column + 1; below < n; ++below) {
        rows[below][k] = rows[below][k] - rows[below][column] * rows[column][k];
      }
    }
  }
  for (std::size_t i = n; i-- > 0;) {
    for (std::size_t k = i + 1; k < n; ++k) {
      rows[i][n] = rows[i][n] - rows[i][k] * rows[k][n];
    }
    right[unknowns[i]] = rows[i][n];
  }
  return right;
}

}  // namespace avisim

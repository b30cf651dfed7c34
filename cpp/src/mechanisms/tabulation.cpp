#include "mechanisms/tabulation.hpp"

#include <algorithm>

#include "core/require.hpp"
#include "mechanisms/algebra.hpp"

namespace avisim {
namespace {

// What a part depends on, as bits. A fixed one has none.
constexpr unsigned kStartVoltage = 1, kMiddleVoltage = 2, kOtherInput = 4, kCostly = 8;

ByFormula<unsigned> traits_of(std::span<const Formula> roots) {
  const StepInputs in;
  ByFormula<unsigned> traits;
  for (const Formula part : parts_of(roots)) {
    unsigned found = 0;
    if (part == in.start_mv || part == in.middle_mv) {
      found = part == in.start_mv ? kStartVoltage : kMiddleVoltage;
    } else if (part.op() == Op::input && !is_cell_value(part.name())) {
      found = kOtherInput;
    }
    std::ranges::for_each(part.operands(), [&](Formula each) { found |= traits.at(each); });
    const Op op = part.op();
    const bool is_costly = (op >= Op::floor && op < Op::add) || op == Op::power ||
                           (op == Op::divide && traits.at(part[1]) != 0);
    traits[part] = found | (found != 0 && is_costly ? kCostly : 0);
  }
  return traits;
}

/// Whether it may pass through 0 as the voltage changes. A cell's values are taken to be positive.
bool may_vanish(Formula formula, const ByFormula<unsigned>& traits) {
  const auto any_may = [&] {
    return std::ranges::any_of(formula.operands(),
                               [&](Formula each) { return may_vanish(each, traits); });
  };
  if (traits.at(formula) == 0 || formula.op() == Op::exp) {
    return formula.constant().value_or(1) < 0;
  }
  const Op op = formula.op();
  return (op != Op::add && op != Op::multiply && op != Op::divide) || any_may();
}

}  // namespace

bool is_fixed(Formula formula) { return std::ranges::all_of(inputs_of(formula), is_cell_value); }

Formulas fixed_parts_of(std::span<const Formula> roots) {
  const ByFormula<unsigned> traits = traits_of(roots);
  Formulas parts = parts_of(roots, [&](Formula part) { return traits.at(part) == 0; });
  std::erase_if(parts, [&](Formula part) { return traits.at(part) != 0 || part.constant(); });
  return parts;
}

Formulas with_fixed_factors(std::span<const Formula> roots) {
  const ByFormula<unsigned> traits = traits_of(roots);
  struct Product {
    Formula fixed, rest;
  };
  ByFormula<Product> products;
  const auto whole = [&](Formula part) { return products.at(part).fixed * products.at(part).rest; };
  for (const Formula part : parts_of(roots, [&](Formula each) { return traits.at(each) == 0; })) {
    if (traits.at(part) == 0) {
      products[part] = {part, 1};
    } else if (part.op() == Op::multiply || part.op() == Op::divide) {
      const Product a = products.at(part[0]), b = products.at(part[1]);
      products[part] = {Formula::of(part.op(), a.fixed, b.fixed),
                        Formula::of(part.op(), a.rest, b.rest)};
    } else {
      products[part] = {1, rebuilt(part, whole)};
    }
  }
  Formulas found;
  std::ranges::transform(roots, std::back_inserter(found), whole);
  return found;
}

Formula Tabulation::tabulated(Formula root) {
  const ByFormula<unsigned> traits = traits_of({&root, 1});
  const auto is_of_voltage = [&](Formula part) {
    return traits.at(part) == (kStartVoltage | kCostly) ||
           traits.at(part) == (kMiddleVoltage | kCostly);
  };
  const auto is_column = [&](Formula part) {
    const Op op = part.op();
    const bool is_truth = op == Op::less || op == Op::equal || op == Op::negation;
    return is_of_voltage(part) && !is_truth && !(op == Op::multiply && traits.at(part[0]) == 0);
  };
  // In a quotient such as the GHK current's, lines for both sides would not vanish together.
  const auto stays_whole = [&](Formula part) {
    return part.op() == Op::divide && is_of_voltage(part[1]) && may_vanish(part[1], traits);
  };
  ByFormula<Formula> done;
  const auto is_leaf = [&](Formula part) { return is_column(part) || stays_whole(part); };
  for (const Formula part : parts_of({&root, 1}, is_leaf)) {
    if (!is_column(part)) {
      done[part] = stays_whole(part) ? part : rebuilt(part, [&](Formula f) { return done.at(f); });
      continue;
    }
    if (!value_of_.contains(part)) {
      const std::string name = concat("$column ", columns.size());
      columns.push_back({part, (traits.at(part) & kMiddleVoltage) != 0, Formula::input(name),
                         Formula::input(name + " change")});
      value_of_[part] = columns.back().value;
    }
    done[part] = value_of_[part];
  }
  return done.at(root);
}

}  // namespace avisim

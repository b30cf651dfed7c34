#pragma once

#include <set>

#include "mechanisms/formula.hpp"

namespace avisim {

/// The same operation on other operands.
Formula rebuilt(Formula formula, const std::function<Formula(Formula)>& operand_for);

/// Replaces parts, all at once.
Formulas substituted(std::span<const Formula> roots, const ByFormula<Formula>& replacements);
Formula substituted(Formula root, const ByFormula<Formula>& replacements);

std::set<std::string> inputs_of(std::span<const Formula> roots);
inline std::set<std::string> inputs_of(Formula root) { return inputs_of({&root, 1}); }

/// `slopes` has that of each input which changes.
Formula derivative(Formula root, const ByFormula<Formula>& slopes);
inline Formula derivative(Formula root, Formula input) { return derivative(root, {{input, 1}}); }

/// Whether it is a sum of multiples of these inputs, and of a term without them.
bool is_linear_in(Formula root, std::span<const Formula> inputs);

/// The inputs that make it 0 whenever they are 0.
std::set<std::string> factors_of(Formula root);

/// Gaussian elimination, written out. Without `pivoting`, the diagonal must dominate.
Formulas solve_linear(std::vector<Formulas> rows, Formulas right, bool pivoting);

}  // namespace avisim

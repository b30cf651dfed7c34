#pragma once

// Sorts the parts of formulas by when they must be computed: once for a cell's values, once for
// each row of a table over the voltage, or at every step.

#include "mechanisms/membrane.hpp"

namespace avisim {

/// Whether it depends on the cell's values alone.
bool is_fixed(Formula formula);

/// The largest fixed parts that are not plain numbers.
Formulas fixed_parts_of(std::span<const Formula> roots);

/// The same formulas, with each product's fixed factors brought together. So `gbar` needs no table.
Formulas with_fixed_factors(std::span<const Formula> roots);

class Tabulation {
 public:
  struct Column {
    Formula formula;
    bool in_the_middle;
    /// The inputs that stand for its value, and for its change along the row.
    Formula value, change;
  };

  /// The formula with an input in place of each costly part that depends on the voltage alone.
  Formula tabulated(Formula root);

  std::vector<Column> columns;

 private:
  ByFormula<Formula> value_of_;
};

}  // namespace avisim

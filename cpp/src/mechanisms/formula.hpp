#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "simd/instructions.hpp"

namespace avisim {

using simd::Op;

/// An expression of named inputs. Each is made once in a process, so equal ones share their parts
/// and compare by address. They hold no parameter's value, and so do not pile up.
class Formula {
 public:
  Formula(double constant = 0);
  static Formula input(std::string_view name);
  /// Works out what is constant, and drops what changes nothing.
  static Formula of(Op op, Formula a, Formula b = {}, Formula c = {});

  Op op() const;
  std::span<const Formula> operands() const;
  Formula operator[](std::size_t operand) const { return operands()[operand]; }
  std::optional<double> constant() const;
  bool is(double value) const { return constant() == value; }
  /// Empty unless it is an input.
  const std::string& name() const;

  bool operator==(const Formula&) const = default;
  struct Hash {
    std::size_t operator()(Formula formula) const {
      return std::hash<const void*>()(formula.term_);
    }
  };

 private:
  struct Term;
  explicit Formula(const Term& term) : term_(&term) {}
  static Formula made_once(Term term);

  const Term* term_;
};

template <class Value>
using ByFormula = std::unordered_map<Formula, Value, Formula::Hash>;
using Formulas = std::vector<Formula>;

inline Formula operator+(Formula a, Formula b) { return Formula::of(Op::add, a, b); }
inline Formula operator-(Formula a, Formula b) { return Formula::of(Op::subtract, a, b); }
inline Formula operator*(Formula a, Formula b) { return Formula::of(Op::multiply, a, b); }
inline Formula operator/(Formula a, Formula b) { return Formula::of(Op::divide, a, b); }
inline Formula operator-(Formula a) { return -1.0 * a; }

/// Those that a mechanism's text may use, as in "add".
Op op_named(std::string_view name);
std::string_view name_of(Op op);
std::size_t n_operands(Op op);

/// Every part once, each after its operands. Those of a part that `is_leaf` are left out.
Formulas parts_of(std::span<const Formula> roots, const std::function<bool(Formula)>& is_leaf = {});

}  // namespace avisim

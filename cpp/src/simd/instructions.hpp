#pragma once

// The arithmetic that a mechanism's equations become. It is plain data, as all of kernels.hpp is.

#include <cstddef>
#include <cstdint>

namespace avisim::simd {

/// Truths are 1 and 0.
enum class Op : std::uint8_t {
  constant,
  input,
  // With one operand.
  copy,
  negation,
  abs,
  floor,
  sqrt,
  exp,
  expm1,
  log,
  sin,
  cos,
  atan,
  tanh,
  /// (1 - exp(-z)) / z, and the mean over z of z times that, over z. Both are rational forms that
  /// are good to third order, and never overshoot.
  eased,
  mean_eased,
  // With two.
  add,
  subtract,
  multiply,
  divide,
  power,
  minimum,
  maximum,
  less,
  equal,
  // With three.
  select,
  multiply_add,
  multiply_three,
};

/// Each instruction works on this many SIMD vectors, which spreads the cost of reading it.
inline constexpr std::size_t kBlockVectors = 8;

/// Twice the number of a register that all blocks share, or twice that of a block's own plus one.
using Operand = std::uint32_t;

struct Instruction {
  Op op;
  Operand out, a, b, c;
};

struct Instructions {
  const Instruction* first;
  std::size_t size;
};

}  // namespace avisim::simd

#pragma once

// Formulas as instructions for the SIMD kernels. Nothing is compiled.

#include <new>

#include "mechanisms/formula.hpp"
#include "simd/kernels.hpp"

namespace avisim {

using simd::Operand;

inline Operand shared_register(std::size_t number) { return static_cast<Operand>(2 * number); }
inline Operand own_register(std::size_t number) { return static_cast<Operand>(2 * number + 1); }

template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};
  static T* allocate(std::size_t n) {
    return static_cast<T*>(::operator new(n * sizeof(T), kAlignment));
  }
  static void deallocate(T* values, std::size_t /*n*/) { ::operator delete(values, kAlignment); }
  bool operator==(const AlignedAllocator&) const = default;
};
template <class T>
using AlignedVector = std::vector<T, AlignedAllocator<T>>;

struct Program {
  struct Output {
    Formula formula;
    /// Where it must go, which may be where one of the given formulas was.
    std::optional<Operand> target = {};
  };

  Program() = default;
  /// `given` says where the inputs, and any other known parts, are. They use the first `n_given`
  /// shared registers at most.
  Program(const ByFormula<Operand>& given, std::size_t n_given, std::span<const Output> wanted);

  simd::Instructions view() const { return {instructions.data(), instructions.size()}; }

  std::vector<simd::Instruction> instructions;
  /// The shared registers that must be filled first.
  std::vector<std::pair<Operand, double>> constants;
  std::vector<Operand> outputs;
  std::size_t n_shared = 0;
};

/// Computes formulas in double precision, at many places at once. Use one copy a thread.
class Evaluator {
 public:
  /// An input's values lie `stride` apart, so 0 gives all places the same.
  struct Column {
    const double* values;
    std::size_t stride = 1;
  };

  Evaluator() = default;
  Evaluator(std::span<const Formula> inputs, std::span<const Formula> outputs);

  /// Gives each output's values at the n places in turn.
  std::vector<double> operator()(std::size_t n, std::span<const Column> inputs);

  /// The same without the copies, for up to `capacity` places.
  std::size_t capacity() const { return capacity_; }
  std::size_t n_inputs() const { return n_inputs_; }
  double* input(std::size_t i) { return registers_.data() + i * capacity_; }
  void run(std::size_t n);
  const double* output(std::size_t i) { return input(program_.outputs[i] / 2); }

 private:
  const simd::Kernels* kernels_ = nullptr;
  std::size_t capacity_ = 0, n_inputs_ = 0;
  Program program_;
  AlignedVector<double> registers_;
};

}  // namespace avisim

#include "mechanisms/program.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace avisim {
namespace {

/// An instruction whose registers are yet to be chosen.
struct Step {
  Formula result;
  Op op;
  Formulas operands;
};

/// A product that only one sum or product uses becomes part of that instruction.
std::vector<Step> steps_for(const Formulas& roots, const ByFormula<Operand>& given) {
  const Formulas parts = parts_of(roots, [&](Formula part) { return given.contains(part); });
  ByFormula<int> uses;
  std::vector<Step> steps;
  for (const Formula part : parts) {
    if (!given.contains(part) && !part.constant()) {
      require(part.op() != Op::input, "a mechanism needs ", part.name(), ", which has no value");
      steps.push_back({part, part.op(), {part.operands().begin(), part.operands().end()}});
      std::ranges::for_each(part.operands(), [&](Formula operand) { ++uses[operand]; });
    }
  }
  std::ranges::for_each(roots, [&](Formula root) { ++uses[root]; });
  // The last come first, so that a sum gets a product before that product gets another.
  ByFormula<bool> absorbed;
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    // Only a sum's right side: its rounding then stays the same if a term of 0 is left out.
    for (const std::size_t side : {1, 0}) {
      const bool may = step->op == Op::multiply || (step->op == Op::add && side == 1);
      if (!may || absorbed.contains(step->result)) {
        break;
      }
      const Formula inner = step->operands[side];
      if (inner.op() == Op::multiply && uses[inner] == 1 && !given.contains(inner)) {
        absorbed[inner] = true;
        step->operands = {inner[0], inner[1], step->operands[1 - side]};
        step->op = step->op == Op::add ? Op::multiply_add : Op::multiply_three;
      }
    }
  }
  std::erase_if(steps, [&](const Step& step) { return absorbed.contains(step.result); });
  return steps;
}

}  // namespace

Program::Program(const ByFormula<Operand>& given, std::size_t n_given,
                 std::span<const Output> wanted)
    : n_shared(std::max<std::size_t>(n_given, 1)) {
  Formulas roots;
  ByFormula<Operand> targets;
  for (const auto& [formula, target] : wanted) {
    roots.push_back(formula);
    if (target) {
      targets.emplace(formula, *target);
    }
  }
  const std::vector<Step> steps = steps_for(roots, given);
  ByFormula<Operand> places = given;
  ByFormula<std::size_t> last_use;
  std::unordered_map<Operand, std::size_t> needed_until;
  const auto use = [&](Formula formula, std::size_t step) {
    if (const auto value = formula.constant(); value && !places.contains(formula)) {
      constants.emplace_back(places[formula] = shared_register(n_shared++), *value);
    }
    (places.contains(formula) ? needed_until[places[formula]] : last_use[formula]) = step;
  };
  for (std::size_t i = 0; i < steps.size(); ++i) {
    std::ranges::for_each(steps[i].operands, [&](Formula operand) { use(operand, i); });
  }
  std::ranges::for_each(roots, [&](Formula root) { use(root, steps.size()); });

  std::vector<Operand> spare;
  const auto fresh = [&] {
    const Operand taken = spare.empty() ? shared_register(n_shared++) : spare.back();
    spare.resize(spare.size() - (spare.empty() ? 0 : 1));
    return taken;
  };
  for (std::size_t i = 0; i < steps.size(); ++i) {
    std::array<Operand, 3> read{};
    for (std::size_t k = 0; k < steps[i].operands.size(); ++k) {
      const Formula operand = steps[i].operands[k];
      read[k] = places.at(operand);
      if (const auto last = last_use.find(operand); last != last_use.end() && last->second == i) {
        spare.push_back(read[k]);
        last_use.erase(last);
      }
    }
    const auto target = targets.find(steps[i].result);
    const bool is_free = target != targets.end() && needed_until[target->second] <= i;
    const Operand out = places[steps[i].result] = is_free ? target->second : fresh();
    instructions.push_back({steps[i].op, out, read[0], read[1], read[2]});
  }
  // What is given may itself be a target, and so is moved aside before any is written.
  std::vector<simd::Instruction> copies;
  for (const auto& [formula, target] : wanted) {
    Operand from = places.at(formula);
    if (target && *target != from) {
      if (given.contains(formula)) {
        instructions.push_back({Op::copy, fresh(), from, 0, 0});
        from = instructions.back().out;
      }
      copies.push_back({Op::copy, *target, from, 0, 0});
    }
    outputs.push_back(target.value_or(from));
  }
  instructions.insert(instructions.end(), copies.begin(), copies.end());
}

Evaluator::Evaluator(std::span<const Formula> inputs, std::span<const Formula> outputs)
    : kernels_(&simd::active_kernels()),
      capacity_(simd::kBlockVectors * static_cast<std::size_t>(kernels_->double_lanes)),
      n_inputs_(inputs.size()) {
  ByFormula<Operand> given;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    given.emplace(inputs[i], shared_register(i));
  }
  std::vector<Program::Output> wanted;
  std::ranges::for_each(outputs, [&](Formula output) { wanted.push_back({output}); });
  program_ = Program(given, inputs.size(), wanted);
  registers_.resize(program_.n_shared * capacity_);
  for (const auto& [operand, value] : program_.constants) {
    std::fill_n(input(operand / 2), capacity_, value);
  }
}

void Evaluator::run(std::size_t n) {
  const auto width = static_cast<std::size_t>(kernels_->double_lanes);
  kernels_->run_program(program_.view(), registers_.data(), nullptr, (n + width - 1) / width);
}

std::vector<double> Evaluator::operator()(std::size_t n, std::span<const Column> inputs) {
  std::vector<double> found(n * program_.outputs.size());
  for (std::size_t first = 0; first < n; first += capacity_) {
    const std::size_t size = std::min(capacity_, n - first);
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      if (inputs[i].stride != 0) {
        std::copy_n(inputs[i].values + first, size, input(i));
      } else if (first == 0) {
        std::fill_n(input(i), size, *inputs[i].values);
      }
    }
    run(size);
    for (std::size_t i = 0; i < program_.outputs.size(); ++i) {
      std::copy_n(output(i), size, found.data() + i * n + first);
    }
  }
  return found;
}

}  // namespace avisim

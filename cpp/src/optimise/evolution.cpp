#include "optimise/evolution.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <utility>

#include "linear/lbfgs_eigen.hpp"

namespace avisim {
namespace {

constexpr int kMostGenerations = 1000;
constexpr int kStallGenerations = 40;
constexpr double kLeastGain = 0.02;
constexpr double kRedrawn = 0.1;
constexpr std::size_t kPolished = 6;

struct Member {
  Vector x;
  double cost = 0;
  double weight = 0;
  double crossover = 0;
};

void breed(const std::vector<Member>& members, std::size_t parent, RandomStream& random,
           Member& child) {
  child = members[parent];
  child.weight = random.uniform() < kRedrawn ? random.uniform(0.1, 1) : child.weight;
  child.crossover = random.uniform() < kRedrawn ? random.uniform() : child.crossover;
  std::array<std::size_t, 6> picked{parent};
  for (auto* next = picked.data() + 1; next != picked.data() + picked.size();) {
    *next = random.below(members.size());
    next += std::find(picked.data(), next, *next) == next ? 1 : 0;
  }
  const Index forced = to_index(random.below(to_size(child.x.size())));
  for (Index i = 0; i < child.x.size(); ++i) {
    if (i == forced || random.uniform() < child.crossover) {
      const auto of = [&](std::size_t k) { return members[picked[k]].x[i]; };
      const double value = of(1) + child.weight * (of(2) - of(3) + of(4) - of(5));
      child.x[i] = value >= 0 && value <= 1 ? value : (child.x[i] + (value > 1 ? 1 : 0)) / 2;
    }
  }
}

/// In angles whose cosines span the cube, so that the bounds need no care.
Vector polished(const std::function<double(const Vector&)>& cost, const Vector& start) {
  const auto inside = [](const Vector& angles) { return Vector((1 - angles.array().cos()) / 2); };
  const auto smooth = [&](const Vector& angles, Vector& gradient) {
    constexpr double kStep = 1e-7;
    Vector x = inside(angles);
    const double value = cost(x);
    gradient.resize(x.size());
    for (Index i = 0; i < x.size(); ++i) {
      const double kept = std::exchange(x[i], (1 - std::cos(angles[i] + kStep)) / 2);
      gradient[i] = (cost(x) - value) / kStep;
      x[i] = kept;
    }
    return value;
  };
  const auto gently = [](const Vector& slope) { return Vector(0.1 * slope); };
  return inside(minimise_lbfgs(smooth, (1 - 2 * start.array()).acos(), gently, 1e-7, 300));
}

}  // namespace

Vector evolve(const std::function<double(const Vector&)>& cost, Index n_parameters,
              RandomStream& random, const WorkQueue& queue) {
  std::vector<Member> members(10 * to_size(n_parameters));
  for (Member& member : members) {
    member.x.resize(n_parameters);
    std::ranges::generate(member.x, [&] { return random.uniform(); });
    member.cost = cost(member.x);
    member.weight = random.uniform(0.1, 1);
    member.crossover = random.uniform();
  }
  Member child;
  double mark = std::numeric_limits<double>::infinity();
  for (int generation = 0, idle = 0;
       generation < kMostGenerations && idle < kStallGenerations && !queue.stopped();
       ++generation) {
    ++idle;
    for (std::size_t parent = 0; parent < members.size(); ++parent) {
      breed(members, parent, random, child);
      child.cost = cost(child.x);
      if (child.cost < mark - kLeastGain) {
        mark = child.cost;
        idle = 0;
      }
      if (child.cost <= members[parent].cost) {
        std::swap(members[parent], child);
      }
    }
  }
  std::ranges::stable_sort(members, {}, &Member::cost);
  members.resize(kPolished);
  for (Member& member : members) {
    member.x = queue.stopped() ? member.x : polished(cost, member.x);
    member.cost = cost(member.x);
  }
  return std::ranges::min(members, {}, &Member::cost).x;
}

}  // namespace avisim

#include "quadratic/full_fit.hpp"

#include <algorithm>

#include "core/parallel.hpp"

namespace avisim::quadratic {
namespace {

// Steps without gain on the held-out frames. With fewer, a fit can stop on a plateau, and the shift
// test passes too many features.
constexpr int kPatience = 10;
constexpr int kMostSteps = 2000;

double dot(const Model& first, const Model& second) {
  return first.a * second.a + first.h.dot(second.h) + first.j.cwiseProduct(second.j).sum();
}

void add_scaled(Model& model, double factor, const Model& other) {
  model.a += factor * other.a;
  model.h += factor * other.h;
  model.j += factor * other.j;
}

Model zero_model(Index size, bool quadratic) {
  const Index side = quadratic ? size : 0;
  return {0, Vector::Zero(size), RowMatrix::Zero(side, side)};
}

/// The two passes over the data. J is symmetric, so each works on one triangle.
template <class Real>
class Passes {
 public:
  explicit Passes(const Patches& patches)
      : patches_(patches), values_(patches.values.begin(), patches.values.end()) {}

  Vector logits(const Model& model) const {
    const Index size = patches_.size();
    Rows upper = (2 * model.j).template cast<Real>().template triangularView<Eigen::Upper>();
    upper.diagonal() /= 2;
    const Index side = upper.isZero(0) ? 0 : size;
    const Rows linear = model.h.transpose().template cast<Real>();
    Vector out(patches_.n_frames());
    Rows mixed;
    for (const Patches::Block& block : patches_.blocks) {
      const auto x = patches_.rows(values_.data(), block);
      mixed.resize(block.size, size);
      mixed.rowwise() = linear.row(0);
      for (Index col = 0; col < side; col += kPanel) {
        const Index end = std::min(col + kPanel, size);
        products_.add(x.leftCols(end), upper.block(0, col, end, end - col),
                      mixed.middleCols(col, end - col));
      }
      for (Index i = 0; i < block.size; ++i) {
        out[block.first_frame + i] = model.a + static_cast<double>(mixed.row(i).dot(x.row(i)));
      }
    }
    return out;
  }

  Model gradient(const Vector& residuals, bool quadratic) const {
    const Index size = patches_.size();
    const Index side = quadratic ? size : 0;
    Rows linear = Rows::Zero(1, size);
    Rows lower = Rows::Zero(side, side);
    Rows weights;
    Rows weighted;
    for (const Patches::Block& block : patches_.blocks) {
      weights = residuals.segment(block.first_frame, block.size).transpose().template cast<Real>();
      if (weights.isZero(0)) {
        continue;
      }
      const auto x = patches_.rows(values_.data(), block);
      products_.add(weights, x, linear);
      for (Index col = 0; col < side; col += kPanel) {
        const Index width = std::min(kPanel, size - col);
        weighted = weights.row(0).asDiagonal() * x.middleCols(col, width);
        products_.add(x.rightCols(size - col).transpose(), weighted,
                      lower.block(col, col, size - col, width));
      }
    }
    const RowMatrix widened = lower.template cast<double>();
    return {residuals.sum(), linear.row(0).transpose().template cast<double>(),
            widened.selfadjointView<Eigen::Lower>()};
  }

 private:
  using Rows = RowsOf<Real>;
  static constexpr Index kPanel = 192 / sizeof(Real);

  const Patches& patches_;
  std::vector<Real> values_;
  Products products_;
};

/// The logits are linear in the parameters, so this is exact and reads no patch.
double best_step(const Counts& counts, const Vector& logits, const Vector& change) {
  double step = 0;
  Eigen::ArrayXd p;
  double lowest = counts.cost(logits, p);
  for (int iteration = 0; iteration < 30; ++iteration) {
    const double slope =
        ((counts.trials.array() * p - counts.spikes.array()) * change.array()).sum();
    double move = -slope / (counts.trials.array() * p * (1 - p) * change.array().square()).sum();
    if (!(std::abs(move) > 1e-3 * std::abs(step))) {
      break;
    }
    double found = counts.cost(logits + (step + move) * change, p);
    for (int halvings = 0; halvings < 40 && !(found < lowest); ++halvings) {
      move /= 2;
      found = counts.cost(logits + (step + move) * change, p);
    }
    if (!(found < lowest)) {
      break;
    }
    lowest = found;
    step += move;
  }
  return step;
}

/// Polak-Ribière. With `held_out`, it returns the best model on those frames.
template <class Real>
Model descend(const Passes<Real>& passes, Model model, const Counts& training,
              const Counts* held_out, const WorkQueue& queue) {
  const bool quadratic = model.j.size() > 0;
  Vector logits = passes.logits(model);
  Model best = model;
  double least = held_out != nullptr ? held_out->cost(logits) : 0;
  Model direction = zero_model(model.h.size(), quadratic);
  Model last = direction;
  for (int step = 0, idle = 0; step < kMostSteps && idle < kPatience && !queue.stopped(); ++step) {
    Model gradient = passes.gradient(training.residuals(logits), quadratic);
    const double keep =
        step == 0 ? 0 : (dot(gradient, gradient) - dot(gradient, last)) / dot(last, last);
    add_scaled(direction, std::max(keep, 0.0) - 1, direction);
    add_scaled(direction, -1, gradient);
    last = std::move(gradient);
    const Vector change = passes.logits(direction);
    const double length = best_step(training, logits, change);
    if (length == 0) {
      break;
    }
    add_scaled(model, length, direction);
    logits += length * change;
    if (held_out != nullptr) {
      const double cost = held_out->cost(logits);
      idle = cost < least ? 0 : idle + 1;
      if (idle == 0) {
        least = cost;
        best = model;
      }
    }
  }
  return held_out != nullptr ? best : model;
}

}  // namespace

Vector logits_of(const Patches& patches, const Model& model) {
  return Passes<double>(patches).logits(model);
}

Model gradient_of(const Patches& patches, const Model& model) {
  const Passes<double> passes(patches);
  return passes.gradient(patches.counts.residuals(passes.logits(model)), true);
}

Model fit_stopped_early(const Patches& patches, const Counts& counts, const RunControl& control) {
  // These fits stop long before single precision would matter.
  const Passes<float> passes(patches);
  std::vector<Model> models(kFolds);
  WorkQueue queue(kFolds);
  run_workers(queue, control, [&] {
    while (const auto fold = queue.take()) {
      const Counts training = patches.part_of(counts, *fold, false);
      const Counts held_out = patches.part_of(counts, *fold, true);
      Model model = zero_model(patches.size(), false);
      model.a = training.mean_logit();
      model = descend(passes, model, training, &held_out, queue);
      model.j.setZero(patches.size(), patches.size());
      models[*fold] = descend(passes, model, training, &held_out, queue);
      queue.finish_one();
    }
  });
  Model mean = zero_model(patches.size(), true);
  for (const Model& model : models) {
    add_scaled(mean, 1.0 / kFolds, model);
  }
  return mean;
}

Model fit_to_convergence(const Patches& patches) {
  const WorkQueue queue(1);
  return descend(Passes<double>(patches), zero_model(patches.size(), true), patches.counts, nullptr,
                 queue);
}

}  // namespace avisim::quadratic

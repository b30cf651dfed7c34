#pragma once

#include <functional>

#include "core/random.hpp"
#include "linear/products.hpp"

namespace avisim {

/// Hamiltonian Monte Carlo on x = origin + scale q, where q should be near a standard normal.
/// `scale` may have fewer columns than rows, which keeps x on a plane.
///
/// The negative log density is the sum of two costs. The cheap one may be stiff or have kinks, and
/// is integrated in short steps (the drift). The costly one should be smooth, and is evaluated only
/// between drifts, when it changes the momentum (a kick).
class HamiltonianChain {
 public:
  /// Returns the cost, and writes its gradient.
  using Cost = std::function<double(const Vector& x, Vector& gradient)>;

  /// The first `n_warm_up` moves tune the steps and the scale.
  HamiltonianChain(Cost cheap, Cost costly, const Vector& origin, RowMatrix scale, int n_warm_up,
                   RandomStream& random);

  /// The cheap cost may change between moves, as it does within a Gibbs sampler.
  void move();

  const Vector& x() const { return at_.x; }
  /// How many moves since the warm-up had a huge error in energy.
  int n_divergent() const { return n_divergent_; }

 private:
  /// A cost, and its gradient with respect to q.
  struct Term {
    double cost = 0;
    Vector gradient;
  };
  struct Point {
    Vector x;
    Vector q;
    Term cheap;
    Term costly;
  };

  Term term_at(const Cost& cost, const Vector& x) const;
  Vector normals();
  /// Leapfrog on the cheap cost alone. Returns its error in energy.
  double drift(Point& point, Vector& momentum, double time, int n_steps) const;
  void tune(double drift_error, double kick_error);
  void set_scale(RowMatrix scale);

  Cost cheap_;
  Cost costly_;
  RowMatrix scale_;
  RowMatrix scale_transposed_;
  int n_warm_up_;
  RandomStream& random_;
  Products products_;
  Point at_;
  int n_moves_ = 0;
  int n_divergent_ = 0;

  double drift_step_ = 0.05;
  double kick_step_ = 0.5;
  int n_tuned_ = 0;
  /// The positions and gradients, in q, since the scale last changed.
  std::vector<Vector> positions_;
  std::vector<Vector> gradients_;
};

}  // namespace avisim

#include "linear/lasso.hpp"

#include <algorithm>
#include <vector>

#include "linear/decompose.hpp"

namespace avisim {
namespace {

/// The Cholesky factor of the Hessian's rows and columns that are `members`.
class ActiveSet {
 public:
  ActiveSet(const RowMatrix& hessian, std::vector<Index> first)
      : members(std::move(first)), hessian_(hessian), factor_(hessian.rows(), hessian.rows()) {
    factor_.topLeftCorner(size(), size()) = cholesky(hessian(members, members));
  }

  Index size() const { return to_index(members.size()); }
  Vector solve(const Vector& all) const { return solve_factored(factor_, all(members)); }

  void add(Index member) {
    auto row = factor_.row(size());
    for (Index i = 0; i < size(); ++i) {
      const double known = factor_.row(i).head(i).dot(row.head(i));
      row[i] = (hessian_(member, members[to_size(i)]) - known) / factor_(i, i);
    }
    const double own = hessian_(member, member);
    row[size()] = std::sqrt(std::max(own - row.head(size()).squaredNorm(), 1e-13 * own));
    members.push_back(member);
  }

  /// Taking a row out leaves entries above the diagonal, which rotations clear.
  void remove(Index place) {
    members.erase(members.begin() + place);
    for (Index i = place; i < size(); ++i) {
      factor_.row(i).head(i + 2) = factor_.row(i + 1).head(i + 2);
    }
    for (Index i = place; i < size(); ++i) {
      const double length = std::hypot(factor_(i, i), factor_(i, i + 1));
      const double cosine = factor_(i, i) / length;
      const double sine = factor_(i, i + 1) / length;
      for (Index row = i; row < size(); ++row) {
        const double first = factor_(row, i);
        factor_(row, i) = cosine * first + sine * factor_(row, i + 1);
        factor_(row, i + 1) = cosine * factor_(row, i + 1) - sine * first;
      }
    }
  }

  std::vector<Index> members;

 private:
  const RowMatrix& hessian_;
  RowMatrix factor_;
};

}  // namespace

Vector solve_lasso(const RowMatrix& hessian, const Vector& gradient, const Vector& x,
                   const Vector& lasso) {
  std::vector<Index> free;
  for (Index i = 0; i < x.size(); ++i) {
    if (x[i] != 0 || lasso[i] == 0) {
      free.push_back(i);
    }
  }
  ActiveSet active(hessian, std::move(free));
  Vector z = x;
  Vector signs = x.cwiseSign();
  Vector slope = gradient;
  for (Index pivot = 0; pivot < 20 * x.size(); ++pivot) {
    const Vector move = -active.solve(slope + lasso.cwiseProduct(signs));
    double share = 1;
    Index blocking = -1;
    for (Index place = 0; place < active.size(); ++place) {
      const Index i = active.members[to_size(place)];
      if (lasso[i] > 0 && (z[i] + share * move[place]) * signs[i] < 0) {
        share = std::max(-z[i] / move[place], 0.0);
        blocking = place;
      }
    }
    for (Index place = 0; place < active.size(); ++place) {
      const Index i = active.members[to_size(place)];
      z[i] += share * move[place];
      slope += share * move[place] * hessian.row(i).transpose();
    }
    if (blocking >= 0) {
      const Index i = active.members[to_size(blocking)];
      z[i] = signs[i] = 0;
      active.remove(blocking);
      continue;
    }
    Index entering = -1;
    double most_gain = 1e-12;
    for (Index i = 0; i < x.size(); ++i) {
      const double excess = std::abs(slope[i]) - lasso[i];
      if (lasso[i] > 0 && signs[i] == 0 && excess > 0 &&
          excess * excess > most_gain * hessian(i, i)) {
        most_gain = excess * excess / hessian(i, i);
        entering = i;
      }
    }
    if (entering < 0) {
      break;
    }
    signs[entering] = slope[entering] > 0 ? -1 : 1;
    active.add(entering);
  }
  return z;
}

}  // namespace avisim

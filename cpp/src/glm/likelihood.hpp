#pragma once

#include "glm/layout.hpp"

namespace avisim::glm {

/// The negative log-likelihood of the counts in some chunks. Use one object a thread.
template <class Real>
class Likelihood {
 public:
  Likelihood(const Design& design, std::vector<const Chunk<Real>*> chunks, std::size_t rank);

  const Layout& layout() const { return layout_; }
  double n_spikes() const { return n_spikes_; }
  /// The parameters of the mean rate.
  Vector constant_rate() const;
  /// The cost of this log count in every bin, with no refractory period.
  double poisson_cost(double log_count) const {
    return n_bins_ * std::exp(log_count) - n_spikes_ * log_count;
  }
  /// The sum of what each bin's expected count has beyond `most`.
  double excess(const Vector& x, double most);

  double cost(const Vector& x);
  double cost(const Vector& x, Vector& gradient);
  /// The next two differentiate by the full-rank parameters, whatever the rank of x.
  double cost_at_full_rank(const Vector& x, Vector& gradient);
  /// It is summed over about `n_frames` frames, taken in proportion to their expected spikes, and
  /// is exact if there are no more.
  RowMatrix hessian(const Vector& x, double n_frames);

 private:
  using Lagged = Eigen::Map<const RowsOf<Real>, 0, Eigen::OuterStride<>>;

  /// Sets the filters that `expect` applies.
  void prepare(const Vector& x);
  /// Fills `counts_` for one bin of each frame, and adds to `totals_` and the moments.
  void expect(const Strip<Real>& strip, Index bin);
  /// Does so for all bins, and returns the chunk's cost.
  template <class EachPhase>
  double expect(const Chunk<Real>& chunk, const Vector& x, const EachPhase& each_phase);
  double expect(const Chunk<Real>& chunk, const Vector& x);
  /// The last chunk's expected less its true counts, as a frame × lag matrix.
  Lagged lagged_residuals(const Chunk<Real>& chunk);
  const RowsOf<Real>& channels_of(const Chunk<Real>& chunk) const;
  double cost(const Vector& x, Vector& gradient, bool by_factors);
  void write_slopes(const Chunk<Real>& chunk, Index frame, RowsOf<Real>& slopes) const;

  const Design& design_;
  std::vector<const Chunk<Real>*> chunks_;
  Layout layout_;
  Products products_;
  double n_spikes_ = 0;
  double n_bins_ = 0;
  RowsOf<Real> decays_;

  /// "Reversed" runs from the longest lag to 0, as the frames do. A channel is a band, or at a low
  /// rank a spectral factor's sum of bands.
  RowsOf<Real> reversed_basis_;
  RowsOf<Real> filters_;
  RowsOf<Real> reversed_filters_;
  RowsOf<Real> spectral_;
  RowsOf<Real> channels_;
  RowsOf<Real> drive_;
  Eigen::VectorX<Real> history_weights_;
  Eigen::VectorX<Real> own_drive_;
  Eigen::VectorX<Real> totals_;
  Eigen::VectorX<Real> counts_;
  Eigen::VectorX<Real> residuals_;
  /// These two have a row for each bin of a frame. A moment is the sum of counts times a history.
  RowsOf<Real> decayed_weights_;
  RowMatrix first_moments_;
  Vector added_moments_;
};

extern template class Likelihood<float>;
extern template class Likelihood<double>;

}  // namespace avisim::glm

#pragma once

#include "glm/layout.hpp"

namespace avisim::glm {

/// The negative log-likelihood of the counts in some chunks. Use one object a thread.
class Likelihood {
 public:
  Likelihood(const Design& design, std::vector<const Chunk*> chunks, std::size_t rank);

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
  /// Sets the filters that `expect` applies.
  void prepare(const Vector& x);
  /// Fills `totals_` and adds to `moments_`. Returns the chunk's cost.
  template <class EachStrip>
  double expect(const Chunk& chunk, const Vector& x, const EachStrip& each_strip);
  double expect(const Chunk& chunk, const Vector& x);
  /// The last chunk's expected less its true counts, as a frame × lag matrix.
  auto lagged_residuals(const Chunk& chunk);
  const RowMatrix& channels_of(const Chunk& chunk) const;
  double cost(const Vector& x, Vector& gradient, bool by_factors);
  void write_slopes(const Chunk& chunk, Index frame, Eigen::Map<Vector> row) const;

  const Design& design_;
  std::vector<const Chunk*> chunks_;
  Layout layout_;
  Products products_;
  double n_spikes_ = 0;
  double n_bins_ = 0;

  /// "Reversed" runs from the longest lag to 0, as the frames do. A channel is a band, or at a low
  /// rank a spectral factor's sum of bands.
  RowMatrix reversed_basis_;
  RowMatrix filters_;
  RowMatrix reversed_filters_;
  RowMatrix channels_;
  RowMatrix drive_;
  Vector masked_drive_;
  Vector totals_;
  Vector moments_;
  Vector counts_;
  Vector residuals_;
};

}  // namespace avisim::glm

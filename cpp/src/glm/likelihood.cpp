#include "glm/likelihood.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace avisim::glm {
namespace {

constexpr Index kRowsAtOnce = 192;
constexpr float kSilencingDrive = -1e30F;

template <class Values>
auto widened(const Values& values) {
  return values.template cast<double>();
}

}  // namespace

template <class Real>
Likelihood<Real>::Likelihood(const Design& design, std::vector<const Chunk<Real>*> chunks,
                             std::size_t rank)
    : design_(design),
      chunks_(std::move(chunks)),
      layout_(design, rank),
      decays_(design.decays.cast<Real>()),
      reversed_basis_(design.basis.rowwise().reverse().cast<Real>()) {
  for (const auto* chunk : chunks_) {
    n_spikes_ += chunk->counts.sum();
    n_bins_ += chunk->n_bins;
  }
}

template <class Real>
Vector Likelihood<Real>::constant_rate() const {
  Vector x = Vector::Zero(layout_.size());
  x[0] = std::log(n_spikes_ / n_bins_);
  return x;
}

template <class Real>
void Likelihood<Real>::prepare(const Vector& x) {
  const RowMatrix filters = layout_.rank > 0
                                ? products_.of(layout_.temporal(x), design_.basis)
                                : products_.of(layout_.full(x).transpose(), design_.basis);
  filters_ = filters.cast<Real>();
  spectral_ = layout_.spectral(x).template cast<Real>();
  history_weights_ = x.segment(1, layout_.n_history).template cast<Real>();
  reversed_filters_ = filters_.rowwise().reverse();
  decayed_weights_ = decays_.transpose() * history_weights_.asDiagonal();
  first_moments_.setZero(decays_.cols(), layout_.n_history);
  added_moments_.setZero(layout_.n_history);
}

template <class Real>
const RowsOf<Real>& Likelihood<Real>::channels_of(const Chunk<Real>& chunk) const {
  return layout_.rank > 0 ? channels_ : chunk.by_band;
}

template <class Real>
void Likelihood<Real>::expect(const Strip<Real>& strip, Index bin) {
  const auto& [refractory, after_spike, added] = strip.phases[to_size(bin)];
  const Real* drive = &drive_(0, strip.first_frame);
  if (!refractory.empty() || !after_spike.empty()) {
    own_drive_ = Eigen::Map<const Eigen::VectorX<Real>>(drive, strip.history.cols());
    for (const Index frame : refractory) {
      own_drive_[frame] = kSilencingDrive;
    }
    for (Index i = 0; i < added.rows(); ++i) {
      own_drive_[after_spike[to_size(i)]] -= added.row(i).dot(history_weights_);
    }
    drive = own_drive_.data();
  }
  const simd::RateRequest<Real> request{to_size(strip.history.cols()), to_size(layout_.n_history),
                                        drive, strip.history.data(),
                                        decayed_weights_.row(bin).data()};
  Real* totals = &totals_[strip.first_frame];
  double* moments = first_moments_.row(bin).data();
  if constexpr (std::is_same_v<Real, float>) {
    products_.kernels().expected_float_counts(request, counts_.data(), totals, moments);
  } else {
    products_.kernels().expected_counts(request, counts_.data(), totals, moments);
  }
  for (Index i = 0; i < added.rows(); ++i) {
    added_moments_ += widened(counts_[after_spike[to_size(i)]] * added.row(i).transpose());
  }
}

template <class Real>
template <class EachPhase>
double Likelihood<Real>::expect(const Chunk<Real>& chunk, const Vector& x,
                                const EachPhase& each_phase) {
  const Index n_frames = chunk.counts.size();
  if (layout_.rank > 0) {
    channels_.setZero(layout_.rank, chunk.by_band.cols());
    products_.add(spectral_, chunk.by_band, channels_);
  }
  drive_.setConstant(1, n_frames, static_cast<Real>(x[0]));
  for (Index channel = 0; channel < filters_.rows(); ++channel) {
    const auto frames = sliding(&channels_of(chunk)(channel, 0), filters_.cols(), n_frames);
    products_.add(reversed_filters_.middleRows(channel, 1), frames, drive_);
  }
  totals_.setZero(n_frames);
  counts_.resize(n_frames);
  for (const Strip<Real>& strip : chunk.strips) {
    for (Index bin = 0; bin < decays_.cols(); ++bin) {
      expect(strip, bin);
      each_phase(strip, bin);
    }
  }
  return widened(totals_).sum() - chunk.counts.dot(widened(drive_.row(0))) +
         chunk.spike_history.dot(widened(history_weights_));
}

template <class Real>
double Likelihood<Real>::expect(const Chunk<Real>& chunk, const Vector& x) {
  return expect(chunk, x, [](const Strip<Real>& /*strip*/, Index /*bin*/) {});
}

template <class Real>
auto Likelihood<Real>::lagged_residuals(const Chunk<Real>& chunk) -> Lagged {
  const Index n_lags = filters_.cols();
  residuals_.setZero(totals_.size() + 2 * (n_lags - 1));
  residuals_.segment(n_lags - 1, totals_.size()) = totals_ - chunk.counts.template cast<Real>();
  return sliding(residuals_.data(), chunk.by_band.cols(), n_lags);
}

template <class Real>
double Likelihood<Real>::excess(const Vector& x, double most) {
  prepare(x);
  double sum = 0;
  for (const auto* chunk : chunks_) {
    expect(*chunk, x, [&](const Strip<Real>& strip, Index /*bin*/) {
      sum += (widened(counts_.head(strip.history.cols())).array() - most).max(0.0).sum();
    });
  }
  return sum;
}

template <class Real>
double Likelihood<Real>::cost(const Vector& x) {
  prepare(x);
  double sum = 0;
  for (const auto* chunk : chunks_) {
    sum += expect(*chunk, x);
  }
  return sum;
}

template <class Real>
double Likelihood<Real>::cost(const Vector& x, Vector& gradient) {
  return cost(x, gradient, layout_.rank > 0);
}

template <class Real>
double Likelihood<Real>::cost_at_full_rank(const Vector& x, Vector& gradient) {
  return cost(x, gradient, false);
}

template <class Real>
double Likelihood<Real>::cost(const Vector& x, Vector& gradient, bool by_factors) {
  prepare(x);
  gradient.setZero(Layout(design_, by_factors ? to_size(layout_.rank) : 0).size());
  RowMatrix by_lag = RowMatrix::Zero(by_factors ? layout_.rank : layout_.n_bands, filters_.cols());
  RowsOf<Real> by_frame;
  double sum = 0;
  for (const auto* chunk : chunks_) {
    sum += expect(*chunk, x);
    const auto residuals = lagged_residuals(*chunk);
    gradient[0] += widened(residuals_).sum();
    gradient.segment(1, layout_.n_history) += chunk->spike_history;
    by_lag += widened(products_.of(by_factors ? channels_ : chunk->by_band, residuals));
    if (by_factors) {
      by_frame.setZero(layout_.rank, residuals.rows());
      products_.add(filters_, sliding(residuals.data(), residuals.cols(), residuals.rows()),
                    by_frame);
      layout_.spectral(gradient) += widened(products_.of(by_frame, chunk->by_frame));
    }
  }
  gradient.segment(1, layout_.n_history) -=
      added_moments_ + design_.decays.cwiseProduct(first_moments_.transpose()).rowwise().sum();
  if (by_factors) {
    layout_.temporal(gradient) = by_lag.lazyProduct(design_.basis.transpose());
  } else {
    layout_.full(gradient) = design_.basis.lazyProduct(by_lag.transpose());
  }
  return sum;
}

template <class Real>
void Likelihood<Real>::write_slopes(const Chunk<Real>& chunk, Index frame,
                                    RowsOf<Real>& slopes) const {
  const auto heard = chunk.by_frame.middleRows(frame, filters_.cols());
  if (design_.shape.n_basis == 0) {
    slopes = heard.colwise().reverse();
  } else {
    slopes.setZero(layout_.n_basis, layout_.n_bands);
    products_.add(reversed_basis_, heard, slopes);
  }
}

template <class Real>
RowMatrix Likelihood<Real>::hessian(const Vector& x, double n_frames) {
  prepare(x);
  const Index n = Layout(design_, 0).size();
  const Index n_history = layout_.n_history;
  double n_available = 0;
  for (const auto* chunk : chunks_) {
    n_available += static_cast<double>(chunk->counts.size());
  }
  const double spacing = n_frames < n_available ? n_spikes_ / n_frames : 0;
  RowMatrix sum = RowMatrix::Zero(n, n);
  // A frame's bins become one row at their mean history, and their spread about it goes here.
  RowMatrix spread = RowMatrix::Zero(n_history, n_history);
  RowsOf<Real> rows(kRowsAtOnce, n);
  RowsOf<Real> part;
  const auto add_rows = [&](Index count) {
    part.setZero(n, n);
    products_.add_gram(rows.topRows(count), part);
    sum += widened(part);
  };
  RowsOf<Real> by_frame;
  RowsOf<Real> history;
  RowsOf<Real> slopes;
  Eigen::VectorX<Real> weighted;
  Index n_rows = 0;
  double owed = spacing / 2;
  for (const auto* chunk : chunks_) {
    by_frame.setZero(n_history, chunk->counts.size());
    expect(*chunk, x, [&](const Strip<Real>& strip, Index bin) {
      const Phase<Real>& phase = strip.phases[to_size(bin)];
      const Index size = strip.history.cols();
      history = decays_.col(bin).asDiagonal() * strip.history;
      history(Eigen::all, phase.after_spike) += phase.added.transpose();
      for (Index j = 0; j < n_history; ++j) {
        weighted = counts_.head(size).cwiseProduct(history.row(j).transpose());
        by_frame.row(j).segment(strip.first_frame, size) += weighted.transpose();
        for (Index other = 0; other <= j; ++other) {
          spread(j, other) += history.row(other).dot(weighted);
        }
      }
    });
    for (Index frame = 0; frame < totals_.size(); ++frame) {
      const double total = totals_[frame];
      if (!(total > 0)) {
        continue;
      }
      const auto moments = widened(by_frame.col(frame));
      spread -= moments.lazyProduct(moments.transpose()) / total;
      if (total < spacing) {
        owed += total;
        if (owed < spacing) {
          continue;
        }
        owed -= spacing;
      }
      Eigen::Map<Eigen::VectorX<Real>> row(&rows(n_rows, 0), n);
      row[0] = 1;
      row.segment(1, n_history) = (-moments / total).template cast<Real>();
      write_slopes(*chunk, frame, slopes);
      row.tail(slopes.size()) = slopes.template reshaped<Eigen::RowMajor>();
      row *= static_cast<Real>(std::sqrt(std::max(total, spacing)));
      if (++n_rows == kRowsAtOnce) {
        add_rows(std::exchange(n_rows, 0));
      }
    }
  }
  add_rows(n_rows);
  // Rounding must not make it indefinite.
  sum.diagonal() *= 1 + 16 * static_cast<double>(std::numeric_limits<Real>::epsilon());
  sum.block(1, 1, n_history, n_history) += spread;
  return sum.selfadjointView<Eigen::Lower>();
}

template class Likelihood<float>;
template class Likelihood<double>;

}  // namespace avisim::glm

#include "glm/likelihood.hpp"

#include <algorithm>

namespace avisim::glm {
namespace {

constexpr Index kRowsAtOnce = 96;
constexpr double kSilencingDrive = -1e30;

}  // namespace

Likelihood::Likelihood(const Design& design, std::vector<const Chunk*> chunks, std::size_t rank)
    : design_(design),
      chunks_(std::move(chunks)),
      layout_(design, rank),
      reversed_basis_(design.basis.rowwise().reverse()) {
  for (const Chunk* chunk : chunks_) {
    n_spikes_ += chunk->counts.sum();
    n_bins_ += chunk->n_bins;
  }
}

Vector Likelihood::constant_rate() const {
  Vector x = Vector::Zero(layout_.size());
  x[0] = std::log(n_spikes_ / n_bins_);
  return x;
}

void Likelihood::prepare(const Vector& x) {
  filters_ = layout_.rank > 0 ? products_.of(layout_.temporal(x), design_.basis)
                              : products_.of(layout_.full(x).transpose(), design_.basis);
  reversed_filters_ = filters_.rowwise().reverse();
  moments_.setZero(layout_.n_history);
}

const RowMatrix& Likelihood::channels_of(const Chunk& chunk) const {
  return layout_.rank > 0 ? channels_ : chunk.by_band;
}

template <class EachStrip>
double Likelihood::expect(const Chunk& chunk, const Vector& x, const EachStrip& each_strip) {
  const Index n_frames = chunk.counts.size();
  if (layout_.rank > 0) {
    channels_.setZero(layout_.rank, chunk.by_band.cols());
    products_.add(layout_.spectral(x), chunk.by_band, channels_);
  }
  drive_.setConstant(1, n_frames, x[0]);
  for (Index channel = 0; channel < filters_.rows(); ++channel) {
    const auto frames = sliding(&channels_of(chunk)(channel, 0), filters_.cols(), n_frames);
    products_.add(reversed_filters_.middleRows(channel, 1), frames, drive_);
  }
  totals_.setZero(n_frames);
  counts_.resize(n_frames);
  for (const Strip& strip : chunk.strips) {
    const double* drive = &drive_(0, strip.first_frame);
    if (!strip.refractory.empty()) {
      masked_drive_ = Eigen::Map<const Vector>(drive, strip.history.cols());
      for (const Index column : strip.refractory) {
        masked_drive_[column] = kSilencingDrive;
      }
      drive = masked_drive_.data();
    }
    const simd::RateRequest request{to_size(strip.history.cols()), to_size(layout_.n_history),
                                    drive, strip.history.data(), x.data() + 1};
    products_.kernels().expected_counts(request, counts_.data(), &totals_[strip.first_frame],
                                        moments_.data());
    each_strip(strip);
  }
  return totals_.sum() - chunk.counts.dot(drive_.row(0)) +
         chunk.spike_history.dot(x.segment(1, layout_.n_history));
}

double Likelihood::expect(const Chunk& chunk, const Vector& x) {
  return expect(chunk, x, [](const Strip& /*strip*/) {});
}

auto Likelihood::lagged_residuals(const Chunk& chunk) {
  const Index n_lags = filters_.cols();
  residuals_.setZero(totals_.size() + 2 * (n_lags - 1));
  residuals_.segment(n_lags - 1, totals_.size()) = totals_ - chunk.counts;
  return sliding(residuals_.data(), chunk.by_band.cols(), n_lags);
}

double Likelihood::excess(const Vector& x, double most) {
  prepare(x);
  double sum = 0;
  for (const Chunk* chunk : chunks_) {
    expect(*chunk, x, [&](const Strip& strip) {
      sum += (counts_.head(strip.history.cols()).array() - most).max(0.0).sum();
    });
  }
  return sum;
}

double Likelihood::cost(const Vector& x) {
  prepare(x);
  double sum = 0;
  for (const Chunk* chunk : chunks_) {
    sum += expect(*chunk, x);
  }
  return sum;
}

double Likelihood::cost(const Vector& x, Vector& gradient) {
  return cost(x, gradient, layout_.rank > 0);
}

double Likelihood::cost_at_full_rank(const Vector& x, Vector& gradient) {
  return cost(x, gradient, false);
}

double Likelihood::cost(const Vector& x, Vector& gradient, bool by_factors) {
  prepare(x);
  gradient.setZero(Layout(design_, by_factors ? to_size(layout_.rank) : 0).size());
  RowMatrix by_lag = RowMatrix::Zero(by_factors ? layout_.rank : layout_.n_bands, filters_.cols());
  RowMatrix by_frame;
  double sum = 0;
  for (const Chunk* chunk : chunks_) {
    sum += expect(*chunk, x);
    const auto residuals = lagged_residuals(*chunk);
    gradient[0] += residuals_.sum();
    gradient.segment(1, layout_.n_history) += chunk->spike_history;
    products_.add(by_factors ? channels_ : chunk->by_band, residuals, by_lag);
    if (by_factors) {
      by_frame.setZero(layout_.rank, residuals.rows());
      products_.add(filters_, sliding(residuals.data(), residuals.cols(), residuals.rows()),
                    by_frame);
      products_.add(by_frame, chunk->by_frame, layout_.spectral(gradient));
    }
  }
  gradient.segment(1, layout_.n_history) -= moments_;
  if (by_factors) {
    layout_.temporal(gradient) = by_lag.lazyProduct(design_.basis.transpose());
  } else {
    layout_.full(gradient) = design_.basis.lazyProduct(by_lag.transpose());
  }
  return sum;
}

void Likelihood::write_slopes(const Chunk& chunk, Index frame, Eigen::Map<Vector> row) const {
  const auto heard = chunk.by_frame.middleRows(frame, filters_.cols());
  if (design_.shape.n_basis == 0) {
    layout_.full(row) = heard.colwise().reverse();
  } else {
    products_.add(reversed_basis_, heard, layout_.full(row));
  }
}

RowMatrix Likelihood::hessian(const Vector& x, double n_frames) {
  prepare(x);
  const Index n = Layout(design_, 0).size();
  const Index n_history = layout_.n_history;
  double n_available = 0;
  for (const Chunk* chunk : chunks_) {
    n_available += static_cast<double>(chunk->counts.size());
  }
  const double spacing = n_frames < n_available ? n_spikes_ / n_frames : 0;
  RowMatrix sum = RowMatrix::Zero(n, n);
  // A frame's bins become one row at their mean history, and their spread about it goes here.
  RowMatrix spread = RowMatrix::Zero(n_history, n_history);
  RowMatrix rows(kRowsAtOnce, n);
  RowMatrix by_frame;
  Vector weighted;
  Index n_rows = 0;
  double owed = spacing / 2;
  for (const Chunk* chunk : chunks_) {
    by_frame.setZero(n_history, chunk->counts.size());
    expect(*chunk, x, [&](const Strip& strip) {
      const Index size = strip.history.cols();
      for (Index j = 0; j < n_history; ++j) {
        weighted = counts_.head(size).cwiseProduct(strip.history.row(j).transpose());
        by_frame.row(j).segment(strip.first_frame, size) += weighted.transpose();
        for (Index other = 0; other <= j; ++other) {
          spread(j, other) += strip.history.row(other).dot(weighted);
        }
      }
    });
    for (Index frame = 0; frame < totals_.size(); ++frame) {
      const double total = totals_[frame];
      if (!(total > 0)) {
        continue;
      }
      spread -= by_frame.col(frame).lazyProduct(by_frame.col(frame).transpose()) / total;
      if (total < spacing) {
        owed += total;
        if (owed < spacing) {
          continue;
        }
        owed -= spacing;
      }
      Eigen::Map<Vector> row(&rows(n_rows, 0), n);
      row.setZero();
      row[0] = 1;
      row.segment(1, n_history) = -by_frame.col(frame) / total;
      write_slopes(*chunk, frame, row);
      row *= std::sqrt(std::max(total, spacing));
      if (++n_rows == kRowsAtOnce) {
        products_.add_gram(rows, sum);
        n_rows = 0;
      }
    }
  }
  products_.add_gram(rows.topRows(n_rows), sum);
  sum.block(1, 1, n_history, n_history) += spread;
  return sum.selfadjointView<Eigen::Lower>();
}

}  // namespace avisim::glm

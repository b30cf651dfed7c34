#include "nrf/front_end.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/require.hpp"
#include "linear/decompose.hpp"

namespace avisim {
namespace {

// Cross-validation within the training songs chose these; docs/nrf.md says how.
constexpr double kOnsetMs = 10;
constexpr double kContrastMs = 5;
/// With this factor on a level, its exponential is about the amplitude of a song's band.
constexpr double kExpansion = 1.75;
constexpr double kSmoothBands = 1.2;
constexpr Index kCosines = 14;
constexpr double kWarpMs = 15;
constexpr double kFadePerCosine = 0.85;
constexpr std::size_t kMostFeatures = 384;
constexpr double kWhitening = 0.1;
/// The part of a prior that is not smooth, so that ample data can show sharp STRFs.
constexpr double kRoughShare = 0.02;
constexpr Index kTemporalFilters = 16;

double share_of_newest(double frame_ms, double tau_ms) { return -std::expm1(-frame_ms / tau_ms); }
double expanded(double level) { return std::exp(std::clamp(kExpansion * level, -300.0, 300.0)); }

void write_onsets(std::span<const double> levels, double frame_ms, double* onsets) {
  const double share = share_of_newest(frame_ms, kOnsetMs);
  double mean = 0;
  for (std::size_t t = 0; t < levels.size(); ++t) {
    mean += share * (levels[t] - mean);
    onsets[t] = std::max(levels[t] - mean, 0.0);
  }
}

/// Its columns times their transposes give the covariance, but for its weakest directions.
RowMatrix root_of(const RowMatrix& covariance, Index most) {
  const Spectrum spectrum = spectrum_of(covariance);
  const Index n = std::min(most, covariance.rows());
  return spectrum.vectors.bottomRows(n).transpose() *
         spectrum.values.tail(n).cwiseMax(0.0).cwiseSqrt().asDiagonal();
}

RowMatrix prior_over_bands(Index n_bands) {
  return RowMatrix::NullaryExpr(n_bands, n_bands, [](Index i, Index j) {
    const double apart = static_cast<double>(i - j) / kSmoothBands;
    return std::exp(-0.5 * apart * apart) + (i == j ? kRoughShare : 0);
  });
}

/// Raised cosines, which widen and fade with the lag.
RowMatrix prior_over_lags(const NrfShape& shape) {
  const Index n_lags = to_index(shape.n_lags);
  const double warp = std::max(kWarpMs / shape.frame_ms, 6.0);
  const Eigen::ArrayXd lags = Eigen::ArrayXd::LinSpaced(n_lags, 0, static_cast<double>(n_lags - 1));
  const Eigen::ArrayXd places =
      (lags / warp).log1p() * (kCosines / std::log1p(std::max(lags[n_lags - 1], 1.0) / warp));
  RowMatrix prior = RowMatrix::Zero(n_lags, n_lags);
  prior.diagonal() = kRoughShare * Eigen::pow(kFadePerCosine, 2 * places);
  for (Index k = 0; k < kCosines; ++k) {
    const auto centre = static_cast<double>(k);
    const Vector bump = 1 + (((places - centre) / 2).max(-1.0).min(1.0) * std::numbers::pi).cos();
    prior += std::pow(kFadePerCosine, 2 * centre) / std::max(bump.squaredNorm(), 1.0) * bump *
             bump.transpose();
  }
  return prior;
}

/// The matrix whose row k has the frames that step k sees, from the oldest on. Row 0 is silence.
auto windows_of(const double* signal, Index n_rows, const NrfShape& shape) {
  return Eigen::Map<const RowMatrix, 0, Eigen::OuterStride<>>(
      signal, n_rows, to_index(shape.n_lags), Eigen::OuterStride<>(to_index(shape.step_frames)));
}

class Moments {
 public:
  explicit Moments(Index size) : sum_(Vector::Zero(size)), gram_(RowMatrix::Zero(size, size)) {}

  void add(const RowMatrix& rows, const Products& products) {
    n_ += static_cast<double>(rows.rows());
    sum_ += rows.colwise().sum();
    products.add(rows.transpose(), rows, gram_);
  }
  Vector mean() const { return sum_ / n_; }
  RowMatrix covariance() const { return gram_ / n_ - mean() * mean().transpose(); }

 private:
  double n_ = 0;
  Vector sum_;
  RowMatrix gram_;
};

double scale_of(std::span<const GlmStimulus> stimuli) {
  Eigen::ArrayXd means = Eigen::ArrayXd::Zero(to_index(stimuli.front().values.rows));
  Eigen::ArrayXd squares = means;
  double n = 0;
  for (const GlmStimulus& stimulus : stimuli) {
    means += view(stimulus.values).rowwise().sum().array();
    n += static_cast<double>(stimulus.values.cols);
  }
  means /= n;
  for (const GlmStimulus& stimulus : stimuli) {
    squares += (view(stimulus.values).array().colwise() - means).square().rowwise().sum();
  }
  const double scale = (squares / n).sqrt().mean();
  require(scale > 1e-12 * means.abs().mean() && std::isfinite(scale),
          "the stimulus never changes, so it shows no receptive field; give one that varies");
  return scale;
}

/// Every channel counts alike, whatever its spread.
RowMatrix spectral_filters(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
                           double scale, const std::function<void()>& allow_stop) {
  const Products products;
  const Index n_bands = to_index(stimuli.front().values.rows);
  const Index size = nrf::n_channels(shape) * n_bands;
  Moments moments(size);
  for (const GlmStimulus& stimulus : stimuli) {
    const RowMatrix channels = nrf::channels_of(stimulus.values, shape, scale);
    moments.add(channels.rightCols(channels.cols() - to_index(shape.n_lags)).transpose(), products);
    allow_stop();
  }
  const RowMatrix covariance = moments.covariance();
  const RowMatrix smooth = root_of(prior_over_bands(n_bands), n_bands);
  RowMatrix root = RowMatrix::Zero(size, size);
  for (Index first = 0; first < size; first += n_bands) {
    const double sd =
        covariance.diagonal().segment(first, n_bands).cwiseMax(0.0).cwiseSqrt().mean();
    root.block(first, first, n_bands, n_bands) = smooth / std::max(sd, 1e-3);
  }
  const RowMatrix seen = products.of(root.transpose(), products.of(covariance, root));
  return products.of(spectrum_of(seen).vectors, RowMatrix(root.transpose()));
}

struct Candidate {
  double variance, mean;
  std::size_t filter;
  Vector oldest_first;
};

}  // namespace

Matrix band_onsets(const Matrix& stimulus, double frame_ms) {
  require_positive("frame_ms", frame_ms);
  require(stimulus.values.size() == stimulus.rows * stimulus.cols, "the stimulus lacks values");
  require_all_finite("the stimulus", stimulus.values);
  Matrix onsets(stimulus.rows, stimulus.cols);
  for (std::size_t band = 0; band < stimulus.rows; ++band) {
    write_onsets(stimulus.row(band), frame_ms, onsets.row(band).data());
  }
  return onsets;
}

namespace nrf {

RowMatrix channels_of(const Matrix& stimulus, const NrfShape& shape, double scale) {
  const Index n_bands = to_index(stimulus.rows);
  const Index lead = to_index(shape.n_lags);
  const Index length = lead + n_steps_of(stimulus, shape) * to_index(shape.step_frames);
  RowMatrix channels = RowMatrix::Zero(n_channels(shape) * n_bands, length);
  channels.block(0, lead, n_bands, to_index(stimulus.cols)) = view(stimulus) / scale;
  const double share = share_of_newest(shape.frame_ms, kContrastMs);
  for (Index band = 0; shape.onsets && band < n_bands; ++band) {
    write_onsets({&channels(band, 0), to_size(length)}, shape.frame_ms,
                 &channels(n_bands + band, 0));
    double mean = 1;
    for (Index t = lead; t < length; ++t) {
      const double amplitude = expanded(channels(band, t));
      mean = (1 - share) * mean + share * amplitude;
      channels(2 * n_bands + band, t) = std::sqrt(amplitude / mean) - 1;
    }
  }
  return channels;
}

NrfFeatures chosen_features(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
                            const RunControl& control) {
  const auto allow_stop = [&] { return control.on_progress ? control.on_progress(0) : void(); };
  const Products products;
  NrfFeatures features{.scale = scale_of(stimuli)};
  const RowMatrix spectral = spectral_filters(stimuli, shape, features.scale, allow_stop);
  const RowMatrix root = root_of(prior_over_lags(shape), kTemporalFilters).colwise().reverse();
  std::vector<Moments> moments(to_size(spectral.rows()), Moments(root.cols()));
  for (const GlmStimulus& stimulus : stimuli) {
    const RowMatrix signals =
        products.of(spectral, channels_of(stimulus.values, shape, features.scale));
    const Index n_steps = n_steps_of(stimulus.values, shape);
    for (Index filter = 0; filter < signals.rows(); ++filter) {
      const auto windows =
          windows_of(&signals(filter, to_index(shape.step_frames)), n_steps, shape);
      moments[to_size(filter)].add(products.of(windows, root), products);
    }
    allow_stop();
  }
  std::vector<Candidate> all;
  for (std::size_t filter = 0; filter < moments.size(); ++filter) {
    const Spectrum spectrum = spectrum_of(moments[filter].covariance());
    for (Index k = 0; k < root.cols(); ++k) {
      const Vector direction = spectrum.vectors.row(k);
      all.push_back(
          {spectrum.values[k], direction.dot(moments[filter].mean()), filter, root * direction});
    }
  }
  std::ranges::stable_sort(all, std::greater(), &Candidate::variance);
  require(all.front().variance > 0, "the stimuli are too short to vary; give longer ones");
  std::erase_if(all,
                [least = 1e-10 * all.front().variance](auto& c) { return c.variance < least; });
  all.resize(std::min(all.size(), kMostFeatures));
  std::ranges::stable_sort(all, {}, &Candidate::filter);
  double total = 0;
  for (const Candidate& each : all) {
    total += std::pow(each.variance, 1 - kWhitening);
  }
  features.spectral.cols = to_size(spectral.cols());
  features.temporal = Matrix(all.size(), shape.n_lags);
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (i == 0 || all[i].filter != all[i - 1].filter) {
      const auto row = spectral.row(to_index(all[i].filter));
      features.spectral.values.insert(features.spectral.values.end(), row.begin(), row.end());
      ++features.spectral.rows;
    }
    const double factor = std::pow(all[i].variance, -kWhitening / 2) / std::sqrt(total);
    const Vector weights = factor * all[i].oldest_first.reverse();
    std::copy(weights.begin(), weights.end(), features.temporal.row(i).begin());
    features.filters.push_back(features.spectral.rows - 1);
    features.means.push_back(factor * all[i].mean);
  }
  return features;
}

RowMatrix features_of(const Matrix& stimulus, const NrfShape& shape, const NrfFeatures& features) {
  const Products products;
  const RowMatrix signals =
      products.of(view(features.spectral), channels_of(stimulus, shape, features.scale));
  const RowMatrix temporal = view(features.temporal).transpose().colwise().reverse();
  const Index n_rows = 1 + n_steps_of(stimulus, shape);
  RowMatrix rows = -Eigen::Map<const Eigen::RowVectorXd>(features.means.data(), temporal.cols())
                        .replicate(n_rows, 1);
  for (auto first = features.filters.begin(); first != features.filters.end();) {
    const auto end = std::upper_bound(first, features.filters.end(), *first);
    const Index column = first - features.filters.begin();
    products.add(windows_of(&signals(to_index(*first), 0), n_rows, shape),
                 temporal.middleCols(column, end - first), rows.middleCols(column, end - first));
    first = end;
  }
  return rows;
}

Matrix by_stimulus(const RowMatrix& by_features, const Matrix& stimulus, const NrfShape& shape,
                   const NrfFeatures& features) {
  const RowMatrix channels = channels_of(stimulus, shape, features.scale);
  const Index n_bands = to_index(stimulus.rows);
  const Index lead = to_index(shape.n_lags);
  RowMatrix by_signals = RowMatrix::Zero(to_index(features.spectral.rows), channels.cols());
  for (Index row = 0; row < by_features.rows(); ++row) {
    for (Index i = 0; i < by_features.cols(); ++i) {
      by_signals.row(to_index(features.filters[to_size(i)]))
          .segment(row * to_index(shape.step_frames), lead) +=
          by_features(row, i) * view(features.temporal).row(i).reverse();
    }
  }
  RowMatrix by = Products().of(view(features.spectral).transpose(), by_signals);
  const double onset_share = share_of_newest(shape.frame_ms, kOnsetMs);
  const double share = share_of_newest(shape.frame_ms, kContrastMs);
  for (Index band = 0; shape.onsets && band < n_bands; ++band) {
    double by_mean_level = 0;
    double by_mean_amplitude = 0;
    for (Index t = channels.cols() - 1; t >= lead; --t) {
      const double by_onset = channels(n_bands + band, t) > 0 ? by(n_bands + band, t) : 0;
      by_mean_level = (1 - onset_share) * by_mean_level - by_onset;
      const double contrast = channels(2 * n_bands + band, t) + 1;
      const double amplitude = expanded(channels(band, t));
      const double by_log = by(2 * n_bands + band, t) * contrast / 2;
      by_mean_amplitude =
          (1 - share) * by_mean_amplitude - by_log * contrast * contrast / amplitude;
      by(band, t) += by_onset + onset_share * by_mean_level +
                     kExpansion * (by_log + share * by_mean_amplitude * amplitude);
    }
  }
  return plain(by.block(0, lead, n_bands, to_index(stimulus.cols)) / features.scale);
}

Vector mean_gains(std::span<const GlmStimulus> stimuli, const NrfShape& shape, double scale) {
  const Index n_bands = to_index(stimuli.front().values.rows);
  Vector gains = Vector::Zero(n_channels(shape) * n_bands);
  for (const GlmStimulus& stimulus : stimuli) {
    const RowMatrix all = channels_of(stimulus.values, shape, scale);
    const auto channels = all.middleCols(to_index(shape.n_lags), to_index(stimulus.values.cols));
    gains.head(n_bands).array() += static_cast<double>(channels.cols());
    if (shape.onsets) {
      gains.segment(n_bands, n_bands).array() +=
          (channels.middleRows(n_bands, n_bands).array() > 0).cast<double>().rowwise().sum();
      gains.tail(n_bands).array() +=
          kExpansion / 2 * (channels.bottomRows(n_bands).array() + 1).rowwise().sum();
    }
  }
  return gains / double{gains[0]};
}

RowMatrix strf_of(const Vector& weights, const Vector& gains, const NrfShape& shape,
                  const NrfFeatures& features) {
  RowMatrix by_filter = RowMatrix::Zero(to_index(features.spectral.rows), to_index(shape.n_lags));
  for (Index i = 0; i < weights.size(); ++i) {
    by_filter.row(to_index(features.filters[to_size(i)])) +=
        weights[i] * view(features.temporal).row(i);
  }
  const RowMatrix by_channel =
      gains.asDiagonal() * Products().of(view(features.spectral).transpose(), by_filter);
  const Index n_bands = by_channel.rows() / n_channels(shape);
  RowMatrix strf = by_channel.topRows(n_bands);
  for (Index channel = 1; channel < n_channels(shape); ++channel) {
    const double share = share_of_newest(shape.frame_ms, channel == 1 ? kOnsetMs : kContrastMs);
    Vector mean = Vector::Zero(n_bands);
    for (Index lag = 0; lag < strf.cols(); ++lag) {
      const Vector own = by_channel.col(lag).segment(channel * n_bands, n_bands);
      mean += share * (own - mean);
      strf.col(lag) += own - mean;
    }
  }
  return strf;
}

}  // namespace nrf
}  // namespace avisim

// The eigenvectors of J, and the tests that say which of them are more than noise.

#include <algorithm>
#include <numeric>

#include "core/random.hpp"
#include "core/require.hpp"
#include "linear/decompose.hpp"
#include "quadratic/checked.hpp"
#include "quadratic/full_fit.hpp"
#include "quadratic/shuffle.hpp"

namespace avisim {
namespace {

using namespace quadratic;

constexpr double kSignificance = 0.05;
/// Shifts stay this far, as a share of the data, from none at all.
constexpr double kLeastShift = 0.1;
/// The principal components with this share of the patches' variance give a refit's largest
/// eigenvalue to within about a tenth.
constexpr double kScreeningVariance = 0.98;
/// An eigenvalue below this share of the largest is rounding.
constexpr double kRounding = 1e-9;

/// The control for a part of a job, throughout which `done` items are finished.
RunControl reporting(const RunControl& control, std::size_t done) {
  return {control.threads, [&control, done](std::size_t) {
            if (control.on_progress) {
              control.on_progress(done);
            }
          }};
}

void keep_beyond(QuadraticFeatures& features, double limit) {
  const auto n_beyond = std::ranges::count_if(
      features.eigenvalues, [&](double value) { return std::abs(value) > limit; });
  Matrix& vectors = features.vectors;
  vectors.rows = std::min(vectors.rows, to_size(n_beyond));
  vectors.values.resize(vectors.rows * vectors.cols);
}

/// A value is significant if fewer than this many of the null's draws reach it.
Index critical_count(std::size_t n_draws) {
  return static_cast<Index>(kSignificance * static_cast<double>(n_draws + 1) + 1e-9);
}

double limit_of(std::vector<double> null_radii) {
  std::ranges::sort(null_radii);
  return *(null_radii.end() - critical_count(null_radii.size()));
}

/// From refits to responses shifted in time. It ends early once not even `largest` can pass.
double shift_limit_of(const Patches& patches, double largest, const QuadraticTest& test,
                      const RunControl& control) {
  const auto screen = patches.principal(kScreeningVariance, reporting(control, kQuadraticShuffles));
  std::vector<Index> shifts;
  std::vector<double> radii(test.n_shifts);
  const auto radius_of = [&](const Patches& heard, Index shift) {
    const RunControl within = reporting(control, kQuadraticShuffles + shifts.size() - 1);
    return spectral_radius(fit_stopped_early(heard, patches.counts.shifted(shift), within).j);
  };
  RandomStream random(test.seed, Purpose::model_spikes, {0, 0, 1});
  for (double& radius : radii) {
    const double share = kLeastShift + (1 - 2 * kLeastShift) * random.uniform();
    shifts.push_back(static_cast<Index>(share * static_cast<double>(patches.n_frames())));
    radius = radius_of(screen ? *screen : patches, shifts.back());
    if (limit_of(radii) >= largest) {
      return limit_of(radii);
    }
  }
  // The screen errs low, so the refit that sets the limit is repeated in full.
  double limit = limit_of(radii);
  if (screen) {
    const auto deciding = std::ranges::find(radii, limit) - radii.begin();
    limit = std::max(limit, radius_of(patches, shifts[to_size(deciding)]));
  }
  if (control.on_progress) {
    control.on_progress(kQuadraticShuffles + shifts.size());
  }
  return limit;
}

}  // namespace

QuadraticFeatures quadratic_features(const Matrix& j, const RunControl& control) {
  require_symmetric(j);
  if (view(j).isZero(0)) {
    return {std::vector<double>(j.rows), Matrix(0, j.cols)};
  }
  const Spectrum spectrum = spectrum_of(RowMatrix(view(j)), control);
  std::vector<Index> ranked(j.rows);
  std::iota(ranked.begin(), ranked.end(), 0);
  std::ranges::sort(ranked, {},
                    [&](Index i) { return std::pair(-std::abs(spectrum.values[i]), i); });
  QuadraticFeatures features{std::vector<double>(j.rows), Matrix(j.rows, j.cols)};
  for (std::size_t row = 0; row < j.rows; ++row) {
    features.eigenvalues[row] = spectrum.values[ranked[row]];
    const std::span vector(&spectrum.vectors(ranked[row], 0), j.cols);
    // An eigenvector's sign means nothing, so its largest element is made positive.
    const double peak = *std::ranges::max_element(vector, {}, [](double x) { return std::abs(x); });
    std::ranges::transform(vector, features.vectors.row(row).begin(),
                           [&](double x) { return peak < 0 ? -x : x; });
  }
  keep_beyond(features, kRounding * std::abs(features.eigenvalues[0]));
  return features;
}

QuadraticSignificance test_quadratic(const QuadraticModel& model,
                                     std::span<const GlmStimulus> stimuli,
                                     const QuadraticTest& test, const RunControl& control) {
  validate(model);
  require(model.j.rows > 0, "the model has no J to test; give that of a full fit");
  require_within("n_shifts", static_cast<double>(test.n_shifts), 19, 10'000);
  const Patches patches = training_patches(stimuli, {model.frame_ms, model.h.cols});
  const auto agree = [](double first, double second) {
    return std::abs(first - second) <= kRounding * std::abs(first);
  };
  require(std::equal(model.band_scales.begin(), model.band_scales.end(), patches.scales.begin(),
                     patches.scales.end(), agree),
          "the model was fitted to other stimuli; give the data of its fit");

  QuadraticSignificance found{.features = quadratic_features(model.j, reporting(control, 0))};
  found.shuffle_limit =
      limit_of(shuffled_radii(view(model.j), kQuadraticShuffles, test.seed, control));
  const double largest = std::abs(found.features.eigenvalues[0]);
  double limit = test.null == QuadraticNull::shift ? 0 : found.shuffle_limit;
  if (test.null == QuadraticNull::shift || (test.null == QuadraticNull::both && largest > limit)) {
    const double shift_limit = shift_limit_of(patches, largest, test, control);
    found.shift_limit = shift_limit;
    limit = std::max(limit, shift_limit);
  }
  keep_beyond(found.features, limit);
  return found;
}

}  // namespace avisim

#include "quadratic/checked.hpp"

#include <algorithm>
#include <limits>

#include "core/require.hpp"
#include "quadratic/full_fit.hpp"

namespace avisim::quadratic {
namespace {

constexpr Index kFewestSpikes = 40;
constexpr Index kFramesPerDimension = 2;

void require_matrix(std::string_view name, const Matrix& matrix) {
  require(matrix.values.size() == matrix.rows * matrix.cols, name, " has ", matrix.values.size(),
          " values; give one for each of its ", matrix.rows, " rows by ", matrix.cols, " columns");
  require_all_finite(name, matrix.values);
}

void validate(std::span<const GlmStimulus> stimuli) {
  for (const GlmStimulus& stimulus : stimuli) {
    require(stimulus.values.rows > 0, "a stimulus has no bands; give at least one");
    require_matrix("a stimulus", stimulus.values);
    require_finite("a stimulus's start_ms", stimulus.start_ms);
    for (const GlmTrial& trial : stimulus.trials) {
      require_all_finite("spikes_ms", trial.spikes_ms);
      require_non_negative("a trial's length (ms)", trial.stop_ms - trial.start_ms);
    }
  }
}

/// For each element of a public patch, its place in a stored one.
std::vector<Index> stored_places(const Matrix& h) {
  std::vector<Index> places;
  places.reserve(h.values.size());
  for (std::size_t band = 0; band < h.rows; ++band) {
    for (std::size_t lag = 0; lag < h.cols; ++lag) {
      places.push_back(to_index((h.cols - 1 - lag) * h.rows + band));
    }
  }
  return places;
}

}  // namespace

void require_symmetric(const Matrix& j) {
  require_matrix("J", j);
  require(j.rows == j.cols, "J is ", j.rows, " by ", j.cols, "; give a square matrix");
  require(view(j).isApprox(view(j).transpose(), 1e-9),
          "J is not symmetric; give the mean of it and its transpose");
}

void validate(const QuadraticModel& model) {
  require_positive("frame_ms", model.frame_ms);
  require_finite("a", model.a);
  require_finite("constant_logit", model.constant_logit);
  require_matrix("h", model.h);
  require(!model.h.values.empty(), "h is empty; give at least one band and one lag");
  require(model.band_means.size() == model.h.rows && model.band_scales.size() == model.h.rows,
          "give a mean and a scale for each of the ", model.h.rows, " bands of h");
  require_all_finite("band_means", model.band_means);
  require_all_finite("band_scales", model.band_scales);
  require_symmetric(model.j);
  require(model.j.rows == 0 || model.j.rows == model.h.values.size(), "J has ", model.j.rows,
          " rows; give one for each of the ", model.h.values.size(), " elements of h");
}

Patches training_patches(std::span<const GlmStimulus> stimuli, const QuadraticShape& shape) {
  require_positive("frame_ms", shape.frame_ms);
  require_within("n_lags", static_cast<double>(shape.n_lags), 1, std::numeric_limits<int>::max());
  validate(stimuli);
  Patches patches(stimuli, shape.frame_ms, shape.n_lags, {}, {});
  const Index fewest_frames = kFramesPerDimension * patches.size();
  require(patches.n_frames() >= fewest_frames, "there are ", patches.n_frames(), " frames for ",
          patches.size(), " dimensions; give at least ", fewest_frames,
          ", or use fewer bands or lags");
  const auto n_fired = static_cast<Index>(patches.counts.spikes.sum());
  const auto n_recorded = static_cast<Index>(patches.counts.trials.sum());
  require(std::min(n_fired, n_recorded - n_fired) >= kFewestSpikes, n_fired, " of ", n_recorded,
          " frames hold a spike; a fit needs ", kFewestSpikes,
          " that do and as many that do not, so give more trials");
  return patches;
}

Patches patches_for(const QuadraticModel& model, std::span<const GlmStimulus> stimuli) {
  validate(model);
  validate(stimuli);
  return {stimuli, model.frame_ms, model.h.cols, model.band_means, model.band_scales};
}

QuadraticModel in_public_order(const Model& model, std::size_t n_bands) {
  const std::size_t size = to_size(model.h.size());
  QuadraticModel out{.a = model.a, .h = Matrix(n_bands, size / n_bands), .j = Matrix(size, size)};
  const std::vector<Index> places = stored_places(out.h);
  for (std::size_t row = 0; row < size; ++row) {
    out.h.values[row] = model.h[places[row]];
    for (std::size_t col = 0; col < to_size(model.j.cols()); ++col) {
      out.j(row, col) = model.j(places[row], places[col]);
    }
  }
  return out;
}

Model in_stored_order(const QuadraticModel& model) {
  const std::vector<Index> places = stored_places(model.h);
  Model out{model.a, Vector(std::ssize(places)),
            RowMatrix(to_index(model.j.rows), to_index(model.j.cols))};
  for (std::size_t row = 0; row < places.size(); ++row) {
    out.h[places[row]] = model.h.values[row];
    for (std::size_t col = 0; col < model.j.cols; ++col) {
      out.j(places[row], places[col]) = model.j(row, col);
    }
  }
  return out;
}

std::vector<double> predicted_logits(const QuadraticModel& model, const Matrix& stimulus) {
  require_positive("frame_ms", model.frame_ms);
  // Patches cover the frames that some trial does.
  const GlmTrial throughout{{}, 0, model.frame_ms * static_cast<double>(stimulus.cols + 1)};
  const GlmStimulus played{stimulus, 0, {throughout}};
  const Patches patches = patches_for(model, {&played, 1});
  const Vector logits = logits_of(patches, in_stored_order(model));
  require(!logits.hasNaN(), "the prediction overflowed; give a stimulus on the model's scale");
  return {logits.data(), logits.data() + logits.size()};
}

}  // namespace avisim::quadratic

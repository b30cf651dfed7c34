#pragma once

#include <cstdint>
#include <vector>

#include "avisim/core/run_control.hpp"
#include "linear/products.hpp"

namespace avisim::quadratic {

/// t^(order - 1) exp(-2π decay t) cos(2π cycles t + phase), where t counts lags from `onset`, times
/// a Gaussian over bands. Times are in frames, and frequencies in cycles a frame.
struct Shape {
  double onset, order, decay, cycles, phase, band, band_sd;
  double weight = 0;
};

struct Grid {
  Index n_bands;
  Index n_lags;
};

/// Bands by lags, at unit norm.
RowMatrix sampled(const Shape& shape, Grid grid);

struct ShapeFit {
  std::vector<Shape> shapes;
  /// |J - J'|² / |J|².
  double error = 0;
};

/// Fits J' = Σ weight S S' to the J with these eigenvectors (rows, each bands by lags) and positive
/// eigenvalues, with as many shapes. No J is ever formed.
ShapeFit fit_shapes(const RowMatrix& vectors, const Vector& values, Grid grid, std::uint64_t seed,
                    const RunControl& control);

struct Relation {
  /// The cosine between the two envelopes, and the same with the carriers, whatever their phase.
  double overlap;
  double coherence;
  /// From 0 to 90, for shapes of one sign. Two that differ in phase alone can trade phase for
  /// weight and leave J as it is, so this is the least difference that J allows: that at equal
  /// weights.
  double phase_deg;
};
Relation relation_of(const Shape& first, const Shape& second, Grid grid);

/// From 0, for a feature that changes along lags alone, to 90 for one that changes along bands.
double orientation_deg(const Shape& shape, Grid grid);

}  // namespace avisim::quadratic

#pragma once

// The network receptive field (NRF): a hidden layer of adapting spectrotemporal receptive fields
// (STRFs), whose weighted sum sets a firing rate. docs/nrf.md has the equations.
//
// The data are those of the GLM. A stimulus is bands by frames, and 0 before its first frame. Every
// function throws InputError for a number that is not finite or not in its range, and for sizes
// that do not agree.

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"
#include "avisim/glm/glm.hpp"

namespace avisim {

struct NrfShape {
  /// The length of a stimulus's frames.
  double frame_ms = 2.5;
  /// The model gives one rate for each step of so many frames.
  std::size_t step_frames = 2;
  /// The length of an STRF in frames, up to 1000.
  std::size_t n_lags = 48;
  /// Up to 256. With 0, one linear STRF takes the hidden layer's place.
  std::size_t n_units = 16;
  /// Whether each band also enters as its onsets, and as its contrast with its recent level.
  bool onsets = true;
  /// Whether the units and the output adapt.
  bool adaptation = true;

  double step_ms() const { return frame_ms * static_cast<double>(step_frames); }
};

inline constexpr std::size_t kNrfFolds = 8;
inline constexpr std::size_t kNrfMostRounds = 120;

struct NrfTraining {
  /// How many networks are averaged: a multiple of kNrfFolds, since each leaves out one fold.
  std::size_t n_fits = 16;
  /// The precision of the normal prior on the weights.
  double strength = 2;
  std::uint64_t seed = 0;
};

/// The networks see a stimulus through features, each of which is one spectral filter followed by
/// one temporal filter.
struct NrfFeatures {
  /// The SD of the training stimuli, by which a stimulus is divided.
  double scale = 1;
  /// A row for each spectral filter, over each band of each channel in turn.
  Matrix spectral;
  /// For each feature in turn: its spectral filter, in rising order; its weights over lags, as a
  /// row; and its mean over the training stimuli, which is subtracted.
  std::vector<std::size_t> filters;
  Matrix temporal;
  std::vector<double> means;
};

/// One cell's part of the networks that it shares with others. These have two hidden layers.
struct NrfSharedPart {
  NrfFeatures features;
  /// A row for each network. The first layers are the same for all the cells.
  Matrix first_layers;
  /// The other parameters. It has no rows if the cell gets nothing from the sharing.
  Matrix networks;
};

struct NrfModel {
  NrfShape shape;
  NrfFeatures features;
  /// A row of parameters for each network. Without any, own or shared, the rate is constant.
  Matrix networks;
  /// That of the training data, which scores are measured from.
  double mean_rate_hz = 0;
  /// Its networks give half of the rate, or all of it if the cell has none of its own.
  NrfSharedPart shared = {};
};

/// Hidden units of one sign, from all the networks, whose STRFs are alike.
struct NrfUnit {
  /// Bands by lags, with a norm of 1. The two added channels count by their mean gains.
  Matrix strf;
  /// 1 if the unit excites the cell, and -1 if it suppresses it.
  int sign = 1;
  /// Its part of the sum of all units' output SDs.
  double share = 0;
  /// The mean, over the networks, of the cosine between `strf` and their most similar unit's.
  double stability = 0;
};

struct NrfFit {
  /// It has no networks if they predicted their left-out folds no better than chance.
  NrfModel model;
  /// By falling share, down to 3%.
  std::vector<NrfUnit> units;
  /// The networks' gain over a constant rate on their left-out folds.
  double bits_per_spike = 0;
  double n_spikes = 0;
  /// After how many rounds of training the left-out folds were predicted best.
  std::size_t n_rounds = 0;
  /// The mean STRF, as bands by lags: the rate's slope against the stimulus, before any adaptation.
  /// It is in Hz per unit, and empty if the model has no networks.
  Matrix strf = {};
};

/// Trains the networks until their left-out folds stop gaining. Progress counts the rounds, up to
/// kNrfMostRounds. Throws InputError without spikes, and for a stimulus that never changes.
NrfFit fit_nrf(std::span<const GlmStimulus> stimuli, const NrfShape& shape,
               const NrfTraining& training = {}, const RunControl& control = {});

struct NrfSharedFit {
  NrfFeatures features;
  Matrix first_layers = {};
  /// For each cell. They are empty if they predicted its left-out folds no better than chance.
  std::vector<Matrix> networks = {};

  /// For the `shared` of that cell's own model.
  NrfSharedPart part(std::size_t cell) const { return {features, first_layers, networks.at(cell)}; }
};

/// Trains networks that predict all the cells at once. Each stimulus holds the trials of all cells
/// that heard it, and `cell_of_trial` numbers their cells from 0. Progress is counted as in
/// `fit_nrf`.
NrfSharedFit fit_shared_nrf(std::span<const GlmStimulus> stimuli,
                            std::span<const std::vector<std::size_t>> cell_of_trial,
                            const NrfShape& shape, const NrfTraining& training = {},
                            const RunControl& control = {});

/// Returns the rate in Hz for each step of a stimulus.
std::vector<double> predict_nrf(const NrfModel& model, const Matrix& stimulus);

/// Returns the model's gain over its mean rate, in bits per spike. Throws InputError if the trials
/// have no spikes.
double score_nrf(const NrfModel& model, std::span<const GlmStimulus> stimuli);

/// Returns how the rate in one step changes with the stimulus, in Hz per unit, as bands by lags.
/// Lag 0 is the step's last frame.
Matrix local_strf(const NrfModel& model, const Matrix& stimulus, std::size_t step);

/// Returns the onsets of each band: by how much it exceeds its running mean over 10 ms.
Matrix band_onsets(const Matrix& stimulus, double frame_ms);

/// Returns the times in ms of Poisson spikes, at a rate for each step. `stream` and `trial` choose
/// among the random streams of one seed.
std::vector<double> poisson_spikes(std::span<const double> rates_hz, double step_ms,
                                   std::uint64_t seed, std::uint32_t stream, std::uint32_t trial);

}  // namespace avisim

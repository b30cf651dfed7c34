#pragma once

// Models that predict a cell's voltage and spikes from the spike times at its synapses, after
// Ujfalussy et al. (2018). docs/two-layer-in-time.md has the equations.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"
#include "avisim/icx/layers.hpp"

namespace avisim {

/// The time course that one kind of receptor gives a spike.
struct SynapticKernel {
  /// "ampa", "nmda" or "gaba".
  std::string name;
  double rise_ms = 0;
  double decay_ms = 0;
  /// The share of a synapse's free receptors that a spike takes, and the time constant with which
  /// they come free.
  double saturation = 0;
  double recovery_ms = 1;
};

/// The cell fires when `offset` and these factors' terms sum to more than 0.
struct SpikingStage {
  double offset = 0;
  /// On the voltage, and on its change since the last step.
  double per_mv = 0;
  double per_mv_risen = 0;
  /// On each of the soma's filters.
  std::vector<double> per_soma;
  /// For each trace of the cell's own spikes: its time constant, its factor in the sum, and what it
  /// adds to the voltage.
  std::vector<double> history_ms;
  std::vector<double> per_history;
  std::vector<double> history_mv;
  double refractory_ms = 3;
};

struct PredictionInTime {
  std::vector<double> voltage_mv;
  std::vector<double> spikes_ms;
};

struct LayersInTime {
  /// The model's own time step, and the length of the samples that it was fitted to and predicts.
  double step_ms = 1;
  double sample_ms = 1;
  std::vector<SynapticKernel> kernels;
  /// For each synapse, from 0.
  std::vector<std::size_t> subunit_of;
  /// A row for each synapse, and a column for each kernel.
  Matrix weights;
  /// Each is a function of u / (1 + |u|). The linear model has none, and passes u on as it is.
  std::vector<BrokenLine> subunits;
  /// The time constants of the soma's filters.
  std::vector<double> soma_ms;
  /// A row for each subunit, and a column for each of the soma's filters.
  Matrix soma_gains;
  /// In mV, as a function of y / (1 + |y|). The linear model has none, and y is in mV.
  std::optional<BrokenLine> output;
  double rest_mv = 0;
  /// Only for a cell that fired.
  std::optional<SpikingStage> spiking;

  /// Throws InputError unless the parts fit together.
  void check() const;

  /// Takes a sorted train for each synapse. Sample k is the mean from k to k + 1 times `sample_ms`.
  /// If the cell's own spikes are given, they take the place of the model's.
  PredictionInTime predict(const std::vector<std::vector<double>>& spike_trains_ms,
                           double duration_ms,
                           const std::optional<std::vector<double>>& spikes_ms = {}) const;
};

/// A synapse of unknown kind gets the kernels of `both`.
enum class SynapseKind : std::uint8_t { ampa, nmda, both, gaba };

/// The input to a cell, and its response.
struct RecordingInTime {
  /// A sorted train for each synapse.
  std::vector<std::vector<double>> spike_trains_ms;
  /// A row for each repeat of that input.
  Matrix voltage_mv;
  double sample_ms = 1;
  /// The cell's own spikes: a sorted train for each repeat, or no trains if it never fired.
  std::vector<std::vector<double>> spikes_ms;
};

struct LayerFitsInTime {
  LayersInTime linear;
  LayersInTime point;
  LayersInTime two_layer;
  /// Two layers, with the synapses dealt to the wrong subunits. There is none if every dealing
  /// gives the same groups.
  std::optional<LayersInTime> control;
};

/// What `fit_layers_in_time` counts its progress up to.
inline constexpr std::size_t kLayersInTimeProgress = 100;

/// Fits all of the recording, so keep some other data to test the models on. Subunits are numbered
/// from 0. `kinds` has an entry for each synapse, or none if they are unknown.
LayerFitsInTime fit_layers_in_time(const RecordingInTime& recording,
                                   std::span<const std::size_t> subunit_of,
                                   std::span<const SynapseKind> kinds = {},
                                   const RunControl& control = {});

}  // namespace avisim

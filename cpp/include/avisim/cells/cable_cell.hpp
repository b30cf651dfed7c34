#pragma once

// Any cell, as data: a tree of cables, the mechanisms painted on it, and its synapses. Names and
// units are NEURON's.

#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "avisim/cable/cable.hpp"

namespace avisim {

/// The equations of a channel, an ion pool or a synapse.
struct Mechanism;

/// The names of our own mechanisms, and of NEURON's pas, hh, ExpSyn and Exp2Syn.
std::vector<std::string> built_in_mechanisms();
/// Throws InputError for another name.
std::shared_ptr<const Mechanism> built_in_mechanism(std::string_view name);

struct Painting {
  std::shared_ptr<const Mechanism> mechanism;
  /// The indices of the cables that have it.
  std::vector<std::size_t> cables;
};

struct Synapse {
  std::shared_ptr<const Mechanism> mechanism;
  CablePlace place;
};

struct CableCell {
  /// Its `ra`, `cm` and `e_pas`, and each cable's `g_pas`, hold unless `values` has others. A cable
  /// with a `g_pas` above 0 must be painted with pas.
  CableTree tree;
  std::vector<Painting> painted = {};
  std::vector<Synapse> synapses = {};
  /// What differs from the mechanisms' and NEURON's defaults, such as "gbar_avi_na", "ek", "cm",
  /// "Ra" or "celsius". Each has one value, or one for every segment, cable by cable. A synapse's
  /// parameter is named as "ExpSyn.tau", and has one value, or one for every synapse of the cell.
  ///
  /// With "v_init", trials start as after NEURON's finitialize at that voltage. Without it they
  /// start at rest, which is sought from "v_near_rest", by default -70 mV. "pace_factor"
  /// multiplies the number of steps that the fast engine takes.
  std::map<std::string, std::vector<double>> values = {};
  /// Where the current goes in, and spikes are detected.
  CablePlace soma = {0, 0.5};
};

/// Another value for one of a cell's names.
struct Change {
  std::string name;
  /// One value, or one for each of the places.
  std::vector<double> values;
  /// The indices of the segments or synapses. Without them, the change is for all.
  std::shared_ptr<const std::vector<std::size_t>> places = {};
  /// Whether the values multiply those that are there.
  bool is_factor = false;
};

}  // namespace avisim

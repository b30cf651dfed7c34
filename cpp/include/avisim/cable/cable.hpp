#pragma once

// A passive cell as a tree of cables, which may hold closed loops, as toric spines do. It is cut
// into segments as NEURON cuts sections, and its free ends are sealed.

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"

namespace avisim {

/// An unbranched stretch of a cell, which NEURON calls a section.
struct Cable {
  /// The distances of two or more points along the cable. They start at 0 and never fall.
  std::vector<double> arc_um;
  /// The diameter at each point. It changes linearly between them.
  std::vector<double> diam_um;
  /// The index of the earlier cable that this one starts from. The first cable keeps 0.
  std::size_t parent = 0;
  /// Where on the parent it starts, from 0 to 1. The first cable keeps 0.
  double parent_x = 0;
  /// The number of segments of equal length, from 1 to 32767.
  std::size_t nseg = 1;
  /// The leak conductance in S/cm², which must be above 0.
  double g_pas = 0;
};

struct CablePlace {
  /// The index of the cable in its tree.
  std::size_t cable = 0;
  /// 0 and 1 are the cable's ends. Any value between means the centre of the segment that holds it.
  double x = 0;
};

struct CableTree {
  std::vector<Cable> cables;
  /// Each pair of places is joined without resistance.
  std::vector<std::pair<CablePlace, CablePlace>> loops = {};
  /// The axial resistivity in Ω cm.
  double ra = 35.4;
  /// The membrane's capacitance in µF/cm².
  double cm = 1;
  /// The leak's reversal potential in mV.
  double e_pas = -65;
};

/// Returns the steady resistances of the passive tree in MΩ. Row i has the change of voltage at
/// each place for a current into place i, so the diagonal has input resistances, and the rest
/// transfer resistances. Throws InputError for a tree or a place that breaks the rules above.
Matrix resistances_mohm(const CableTree& tree, std::span<const CablePlace> places);

/// An electrode or a synapse. Each of its two series is empty, or has a value for every step, which
/// holds throughout that step. Inputs at one place add.
struct CableInput {
  CablePlace place;
  /// A positive current depolarises.
  std::vector<double> current_pa = {};
  /// It is 0 or more, and pulls the voltage toward `reversal_mv`.
  std::vector<double> conductance_ns = {};
  double reversal_mv = 0;
};

struct CableRun {
  double dt_ms = 0.025;
  std::size_t n_steps = 0;
  std::vector<CableInput> inputs = {};
  /// The places whose voltage is returned; give at least one.
  std::vector<CablePlace> recorded = {};
};

struct CableResult {
  /// A row for each recorded place. Column k is the voltage at k × dt_ms, for k from 0 to n_steps.
  Matrix voltage_mv;
};

/// Integrates from rest by the backward Euler method, on one thread. Progress counts steps. Throws
/// InputError for a bad tree, place or step, and for a series that has the wrong length or a value
/// out of range.
CableResult simulate_cable(const CableTree& tree, const CableRun& run,
                           const RunControl& control = {});

}  // namespace avisim

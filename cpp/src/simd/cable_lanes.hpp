#pragma once

// A cell with a trial in each lane, as plain data, in mV, ms, nA, µS and nF. Each pointer leads to
// aligned vectors of `float_lanes` values.

#include <cstddef>
#include <cstdint>

#include "simd/instructions.hpp"

namespace avisim::simd {

inline constexpr int kMaxLanes = 32;
using LaneValues = float[kMaxLanes];

/// The vectors of one node, which lie together.
enum NodeField : std::uint8_t {
  /// It counts from the lane's `origin_mv`, which keeps its rounding small at rest.
  kNodeVoltage,
  /// The mechanisms add to these two, and the step clears them.
  kNodeDrive,
  kNodeShunt,
  /// The voltage's, over the last step.
  kNodeSlope,
  kNodeCapacitance,
  /// The current into the node is its drive less its shunt times the voltage. These never change.
  kNodeLeakShunt,
  kNodeLeakDrive,
  kNodeResistance,
  kNodeStage,
  kNodeFields,
};

/// A node of engines/still_branches.hpp has only a voltage and a drive.
inline constexpr std::size_t kStillFields = 2;
struct StillNode {
  /// The fields of the node to which it is linked.
  float* next;
  float holding, leak_drive, resistance, share;
};

/// cable/elimination.hpp explains the order of the nodes, and their links and fills.
struct CableNode {
  std::uint32_t links_end, fills_end;
  /// 1 if its voltage has a say in the length of the steps, and else 0.
  float paces;
};

struct CableFill {
  std::uint32_t first, second, target;
};

/// A table has a row for each interval of the voltage, in which every column is a straight line.
/// A row is made of quads: four columns' values at its start, and then their changes along it.
inline constexpr std::size_t kQuadColumns = 4;
inline constexpr std::size_t kQuadFloats = 2 * kQuadColumns;

/// Brings a table's columns to registers. The first are the steady state and the rate of each gate
/// in turn, and it moves those gates.
struct Lookup {
  /// For each lane, where its row for 0 mV starts. With `per_place`, for each place in turn.
  const float* const* tables;
  bool per_place;
  /// Whether the voltage is that of the step's middle, and not that of its start. All columns'
  /// changes then go to registers too.
  bool in_the_middle;
  std::size_t n_quads, n_gates;
  /// The first of the block's own registers that hold the gates.
  Operand gates;
  /// The first of the shared registers that get the columns, kQuadFloats for each quad.
  Operand columns;
};

/// Moves a register from or to a vector of each node, by which synapses and ion pools meet.
struct Transfer {
  enum class Kind : std::uint8_t { read, read_and_clear, write, add };
  Kind kind;
  Operand operand;
  float* of_nodes;
};

/// The first shared registers of every group.
enum StepRegister : std::uint8_t {
  /// The mean over the gates' span, which reaches from the last step's middle to this one's.
  kStartVoltage,
  kMiddleVoltage,
  /// The same, from the lane's origin.
  kMiddleAboveOrigin,
  /// A twelfth of the rows of a table that the voltage rises by over the span.
  kRise,
  kSpan,
  kStep,
  kStartTime,
  kStepRegisters,
};

/// Places that have the same mechanisms, in blocks of kBlockVectors.
struct LaneGroup {
  std::size_t n_places;
  const std::uint32_t* nodes;
  float *shared, *own;
  std::size_t own_floats_a_block;
  const Lookup* lookups;
  std::size_t n_lookups;
  Instructions program;
  const Transfer* transfers;
  std::size_t n_transfers;
  /// Where the program leaves what it adds to the nodes.
  Operand shunt, drive;
};

struct alignas(64) CableLanes {
  /// What a step is given. The tables have `reach_rows` on either side of 0 mV.
  LaneValues step_ms, last_step_ms, start_ms, current_na, origin_mv, reach_rows;
  /// What it finds: the most that a node's slope is, and has changed, and the range of voltages.
  LaneValues steepest, sharpest, v_min, v_max;
  std::size_t n_nodes, n_groups, soma;
  /// There is one node more, to which the last has a link of 0 µS.
  float* fields;
  const CableNode* nodes;
  /// These stand for the first nodes, in first-order steps alone.
  std::size_t n_still;
  const StillNode* still_nodes;
  float* still_fields;
  /// For each link, its later node, its conductance, and room for the share that it passes on.
  const std::uint32_t* later;
  float *link_us, *share;
  const CableFill* fills;
  const LaneGroup* groups;
  float rows_per_mv;
  bool has_loops;
  /// Takes backward Euler steps, with the currents of each step's start, as NEURON does.
  bool first_order;
};

}  // namespace avisim::simd

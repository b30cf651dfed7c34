#pragma once

#include <xsimd/xsimd.hpp>

#include "simd/cable_lanes.hpp"
#include "simd/membrane_kernel.hpp"

namespace avisim::simd {

/// One step of any cell, with a trial in each lane. The states move to the middle of the step, and
/// the voltages then cross it by a two-stage implicit Runge-Kutta method. That is of second order,
/// as Crank-Nicolson is, but does not ring in thin branches at long steps.
template <class Arch>
class CableKernel {
 public:
  static void step(CableLanes& lanes) {
    for (std::size_t group = 0; group < lanes.n_groups; ++group) {
      MembraneKernel<Arch>::step(lanes.groups[group], lanes);
    }
    add(load(lanes.current_na), lanes.fields, lanes.soma * kNodeFields + kNodeDrive);
    eliminate_still_nodes(lanes);
    if (lanes.has_loops) {
      solve<true>(lanes);
    } else {
      solve<false>(lanes);
    }
    answer_still_nodes(lanes);
  }

 private:
  using Batch = xsimd::batch<float, Arch>;
  static constexpr std::size_t kWidth = Batch::size;
  /// Each stage is a backward Euler step of this share of the whole.
  static constexpr float kStage = 0.29289321881F;

  static XSIMD_INLINE Batch load(const float* values, std::size_t vector = 0) {
    return Batch::load_aligned(values + vector * kWidth);
  }
  static XSIMD_INLINE void store(Batch batch, float* values, std::size_t vector = 0) {
    batch.store_aligned(values + vector * kWidth);
  }
  static XSIMD_INLINE void add(Batch batch, float* values, std::size_t vector) {
    store(batch + load(values, vector), values, vector);
  }

  static void eliminate_still_nodes(const CableLanes& lanes) {
    float* own = lanes.still_fields;
    for (const StillNode *node = lanes.still_nodes, *end = node + lanes.n_still; node < end;
         ++node, own += kStillFields * kWidth) {
      const Batch drive = xsimd::fma(Batch(node->holding), load(own), Batch(node->leak_drive)) +
                          load(own, kNodeDrive);
      store(drive * Batch(node->resistance), own);
      store(Batch(0.0F), own, kNodeDrive);
      add(drive * Batch(node->share), node->next, kNodeDrive);
    }
  }

  static void answer_still_nodes(const CableLanes& lanes) {
    const StillNode* const nodes = lanes.still_nodes;
    float* const fields = lanes.still_fields;
    for (std::size_t i = lanes.n_still; i-- > 0;) {
      add(Batch(nodes[i].share) * load(nodes[i].next), fields, i * kStillFields);
    }
  }

  /// Copies of the pointers, which the compiler would otherwise read again after each store.
  template <bool kLoops>
  struct Circuit {
    std::size_t n_nodes;
    float* all_fields;
    const CableNode* nodes;
    const std::uint32_t* later;
    float* share;

    float* fields(std::size_t node) const { return all_fields + node * kNodeFields * kWidth; }

    /// In a tree, each node has one link.
    template <class Visit>
    XSIMD_INLINE void for_links(std::size_t node, Visit visit) const {
      if constexpr (kLoops) {
        for (std::size_t link = node == 0 ? 0 : nodes[node - 1].links_end;
             link < nodes[node].links_end; ++link) {
          visit(link, fields(later[link]));
        }
      } else {
        visit(node, fields(later[node]));
      }
    }

    /// The voltage that the currents give at a node, once it is known at all later ones.
    XSIMD_INLINE Batch answer(std::size_t node, NodeField known) const {
      Batch v = load(fields(node), kNodeDrive) * load(fields(node), kNodeResistance);
      for_links(node, [&](std::size_t link, const float* next) {
        v = xsimd::fma(load(share, link), load(next, known), v);
      });
      return v;
    }
  };

  template <bool kLoops>
  static void solve(CableLanes& lanes) {
    const Circuit<kLoops> circuit{lanes.n_nodes, lanes.fields, lanes.nodes, lanes.later,
                                  lanes.share};
    const Batch per_stage = Batch(lanes.first_order ? 1 : 1 / kStage) / load(lanes.step_ms);
    eliminate(circuit, lanes, per_stage);
    if (lanes.first_order) {
      for (std::size_t i = circuit.n_nodes, first = lanes.n_still; i-- > first;) {
        store(circuit.answer(i, kNodeVoltage), circuit.fields(i), kNodeVoltage);
        store(Batch(0.0F), circuit.fields(i), kNodeDrive);
      }
      return;
    }
    // The second stage differs from the first by the answer to these currents.
    const Batch carried = per_stage * Batch((1 - kStage) / kStage);
    for (std::size_t i = circuit.n_nodes; i-- > 0;) {
      float* own = circuit.fields(i);
      const Batch v = circuit.answer(i, kNodeStage);
      store(v, own, kNodeStage);
      store((v - load(own, kNodeVoltage)) * (carried * load(own, kNodeCapacitance)), own,
            kNodeDrive);
    }
    for (std::size_t i = 0; i < circuit.n_nodes; ++i) {
      const Batch drive = load(circuit.fields(i), kNodeDrive);
      circuit.for_links(i, [&](std::size_t link, float* next) {
        store(xsimd::fma(load(circuit.share, link), drive, load(next, kNodeDrive)), next,
              kNodeDrive);
      });
    }
    finish(circuit, lanes);
  }

  // A node's own conductance to ground is kept apart from its links, so that nothing is subtracted.
  // In single precision, a link that is a million times larger would otherwise swallow it.
  template <bool kLoops>
  static XSIMD_INLINE void eliminate(const Circuit<kLoops> circuit, const CableLanes& lanes,
                                     Batch per_stage) {
    const float* const links = kLoops ? circuit.share : lanes.link_us;
    const CableFill* fill = lanes.fills;
    if constexpr (kLoops) {
      for (std::size_t link = lanes.n_still; link < circuit.nodes[circuit.n_nodes - 1].links_end;
           ++link) {
        store(load(lanes.link_us, link), circuit.share, link);
      }
    }
    for (std::size_t i = lanes.n_still; i < circuit.n_nodes; ++i) {
      float* own = circuit.fields(i);
      const Batch holding = per_stage * load(own, kNodeCapacitance);
      const Batch shunt = holding + load(own, kNodeLeakShunt) + load(own, kNodeShunt);
      const Batch drive = xsimd::fma(holding, load(own, kNodeVoltage), load(own, kNodeLeakDrive)) +
                          load(own, kNodeDrive);
      Batch total = shunt;
      circuit.for_links(i, [&](std::size_t link, const float*) { total += load(links, link); });
      const Batch resistance = Batch(1.0F) / total;
      store(Batch(0.0F), own, kNodeShunt);
      store(drive, own, kNodeDrive);
      store(resistance, own, kNodeResistance);
      for (; kLoops && fill < lanes.fills + circuit.nodes[i].fills_end; ++fill) {
        add(load(links, fill->first) * resistance * load(links, fill->second), circuit.share,
            fill->target);
      }
      circuit.for_links(i, [&](std::size_t link, float* next) {
        const Batch share = load(links, link) * resistance;
        store(share, circuit.share, link);
        store(xsimd::fma(share, shunt, load(next, kNodeShunt)), next, kNodeShunt);
        store(xsimd::fma(share, drive, load(next, kNodeDrive)), next, kNodeDrive);
      });
    }
  }

  template <bool kLoops>
  static XSIMD_INLINE void finish(const Circuit<kLoops> circuit, CableLanes& lanes) {
    const Batch per_step = Batch(1.0F) / load(lanes.step_ms);
    Batch steepest(0.0F), sharpest(0.0F), lowest = load(lanes.v_min), highest = load(lanes.v_max);
    for (std::size_t i = circuit.n_nodes; i-- > 0;) {
      float* own = circuit.fields(i);
      const Batch addition = circuit.answer(i, kNodeStage);
      const Batch v = load(own, kNodeStage) + addition;
      const Batch slope = (v - load(own, kNodeVoltage)) * per_step;
      const Batch paces(circuit.nodes[i].paces);
      steepest = xsimd::max(steepest, paces * xsimd::abs(slope));
      sharpest = xsimd::max(sharpest, paces * xsimd::abs(slope - load(own, kNodeSlope)));
      lowest = xsimd::min(lowest, v);
      highest = xsimd::max(highest, v);
      store(addition, own, kNodeStage);
      store(v, own, kNodeVoltage);
      store(slope, own, kNodeSlope);
      store(Batch(0.0F), own, kNodeDrive);
    }
    store(steepest, lanes.steepest);
    store(sharpest, lanes.sharpest);
    store(lowest, lanes.v_min);
    store(highest, lanes.v_max);
  }
};

}  // namespace avisim::simd

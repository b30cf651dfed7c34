#pragma once

#include <xsimd/xsimd.hpp>

#include "simd/gate_kernel.hpp"
#include "simd/kernels.hpp"

namespace avisim::simd {

/// One step of a branched cell with channels, with a trial in each lane. The gates move to the
/// middle of the step, and the voltages then cross it by a two-stage implicit Runge-Kutta method.
/// That is of second order, as Crank-Nicolson is, but does not ring in thin branches at long steps.
template <class Arch>
class CableKernel {
 public:
  static void step(const CableModel& model, CableLanes& lanes) {
    if (model.channels == Channels::with_ks) {
      step_membrane<Channels::with_ks>(model, lanes);
    } else if (model.channels == Channels::with_klt) {
      step_membrane<Channels::with_klt>(model, lanes);
    } else {
      step_membrane<Channels::usual>(model, lanes);
    }
    add_inputs(model, lanes);
    factorise(model, lanes);
    step_voltages(model, lanes);
  }

 private:
  using Gates = GateKernel<Arch>;
  using Batch = xsimd::batch<float, Arch>;
  static constexpr int kWidth = Batch::size;
  /// Each stage is a backward Euler step of this share of the whole.
  static constexpr float kStage = 0.29289321881F;

  static XSIMD_INLINE Batch load(const float* values, std::size_t row = 0) {
    return Batch::load_aligned(values + row * kWidth);
  }
  static XSIMD_INLINE void store(Batch batch, float* values, std::size_t row = 0) {
    batch.store_aligned(values + row * kWidth);
  }
  static XSIMD_INLINE void add(Batch batch, float* values, std::size_t row) {
    store(batch + load(values, row), values, row);
  }
  static XSIMD_INLINE Batch per_stage(const CableLanes& lanes) {
    return Batch(1 / kStage) / load(lanes.step_ms);
  }

  template <Channels kChannels>
  static void step_membrane(const CableModel& model, CableLanes& lanes) {
    const Batch step = load(lanes.step_ms);
    const Batch last_step = load(lanes.last_step_ms);
    const Batch span = Batch(0.5F) * (step + last_step);
    // The gates see V's mean over their span, whose middle unequal steps move.
    const Batch shift_ms = Batch(0.25F) * (step - last_step);
    const Batch rate = per_stage(lanes);
    alignas(64) float span_ms[kWidth], rise_mv[kWidth], na_m_per_mv[kWidth];
    store(span, span_ms);
    store(Batch(model.na_m_per_mv), na_m_per_mv);
    // A pass of its own, so that no row's address waits on this arithmetic.
    for (std::size_t i = 0; i < model.n_nodes; ++i) {
      const Batch v = xsimd::fma(load(lanes.slope, i), shift_ms, load(lanes.v, i));
      Gates::locate(v + Batch(model.e_l), lanes.row_offset + i * kWidth,
                    lanes.fraction + i * kWidth);
    }
    for (std::size_t i = 0; i < model.n_nodes; ++i) {
      const CableNode& node = model.nodes[i];
      Batch conductance(node.g_l);
      Batch drive(0.0F);
      if (node.has_channels) {
        const float* rows[kWidth];
        for (int lane = 0; lane < kWidth; ++lane) {
          rows[lane] = model.table + lanes.row_offset[i * kWidth + lane];
        }
        float* gates = lanes.gates + i * kGates * kWidth;
        store(load(lanes.slope, i) * span, rise_mv);
        Gates::template step<kChannels, kWidth>(rows, lanes.fraction + i * kWidth,
                                                {span_ms, rise_mv, na_m_per_mv}, gates);
        const auto g = Gates::template open<kChannels, kWidth>(
            gates,
            {node.g_na, node.g_kht_m, node.g_kht_n, node.g_ka, node.g_klt, node.g_h, node.g_ks});
        conductance += g.na + g.k + g.h;
        drive = xsimd::fma(g.na, Batch(model.e_na - model.e_l), g.h * Batch(model.e_h - model.e_l));
        drive = xsimd::fma(g.k, Batch(model.e_k - model.e_l), drive);
        store(g.na * Batch(node.per_c), lanes.sodium_rate, i);
      }
      const Batch holding = rate * Batch(node.c_pf);
      store(conductance + holding, lanes.shunt, i);
      store(xsimd::fma(holding, load(lanes.v, i), drive), lanes.drive, i);
    }
  }

  static void add_inputs(const CableModel& model, CableLanes& lanes) {
    add(load(lanes.current_pa), lanes.drive, model.soma);
    const Batch half_step = Batch(0.5F) * load(lanes.step_ms);
    for (std::size_t site = 0; site < model.n_sites; ++site) {
      const std::size_t i = model.site_nodes[site];
      Batch g = load(lanes.ampa_ns, site);
      if (model.with_nmda) {
        const Batch v = xsimd::fma(load(lanes.slope, i), half_step, load(lanes.v, i));
        const Batch exponent = Batch(model.block_per_mv) * (v + Batch(model.e_l));
        const Batch block = xsimd::exp(xsimd::min(exponent, Batch(40.0F)));
        g += load(lanes.nmda_ns, site) / xsimd::fma(block, Batch(model.block), Batch(1.0F));
      }
      add(g, lanes.shunt, i);
      add(g * Batch(-model.e_l), lanes.drive, i);
    }
  }

  // A node's own conductance to ground is kept apart from its links, so that nothing is subtracted.
  // In single precision, a link that is a million times larger would otherwise swallow it.
  static void factorise(const CableModel& model, CableLanes& lanes) {
    for (std::size_t link = 0; link < model.n_links; ++link) {
      store(Batch(model.links[link].g_ns), lanes.share, link);
    }
    std::size_t link = 0;
    const CableFill* fill = model.fills;
    for (std::size_t i = 0; i < model.n_nodes; ++i) {
      const CableNode& node = model.nodes[i];
      const Batch shunt = load(lanes.shunt, i);
      Batch total = shunt;
      for (std::size_t each = link; each < node.links_end; ++each) {
        total += load(lanes.share, each);
      }
      const Batch resistance = Batch(1.0F) / total;
      store(resistance, lanes.resistance, i);
      for (; fill < model.fills + node.fills_end; ++fill) {
        add(load(lanes.share, fill->first) * resistance * load(lanes.share, fill->second),
            lanes.share, fill->target);
      }
      for (; link < node.links_end; ++link) {
        const Batch share = load(lanes.share, link) * resistance;
        store(share, lanes.share, link);
        add(share * shunt, lanes.shunt, model.links[link].later);
      }
    }
  }

  /// Turns the currents in `lanes.stage` into voltages.
  static void solve(const CableModel& model, CableLanes& lanes) {
    float* const values = lanes.stage;
    const float* const shares = lanes.share;
    const CableLink* const links = model.links;
    const std::size_t n_links = model.n_links;
    for (std::size_t link = 0; link < n_links; ++link) {
      add(load(shares, link) * load(values, links[link].earlier), values, links[link].later);
    }
    for (std::size_t i = 0; i < model.n_nodes; ++i) {
      store(load(values, i) * load(lanes.resistance, i), values, i);
    }
    for (std::size_t link = n_links; link-- > 0;) {
      add(load(shares, link) * load(values, links[link].later), values, links[link].earlier);
    }
  }

  static void step_voltages(const CableModel& model, CableLanes& lanes) {
    for (std::size_t i = 0; i < model.n_nodes; ++i) {
      store(load(lanes.drive, i), lanes.stage, i);
    }
    solve(model, lanes);
    const Batch carried = per_stage(lanes) * Batch((1 - kStage) / kStage);
    for (std::size_t i = 0; i < model.n_nodes; ++i) {
      const Batch change = load(lanes.stage, i) - load(lanes.v, i);
      store(xsimd::fma(carried * Batch(model.nodes[i].c_pf), change, load(lanes.drive, i)),
            lanes.stage, i);
    }
    solve(model, lanes);

    const Batch per_step = Batch(1.0F) / load(lanes.step_ms);
    Batch wanted(0.0F), sodium(0.0F), lowest = load(lanes.v_min), highest = load(lanes.v_max);
    for (std::size_t i = 0; i < model.n_nodes; ++i) {
      const Batch v = load(lanes.stage, i);
      const Batch slope = (v - load(lanes.v, i)) * per_step;
      store(v, lanes.v, i);
      store(slope, lanes.slope, i);
      const Batch rate = load(lanes.sodium_rate, i);
      const Batch per_slope = xsimd::fma(Batch(kSodiumSlopeWeight), rate, Batch(kSlopeWeight));
      wanted = xsimd::max(wanted, xsimd::fma(per_slope, xsimd::abs(slope), rate * kSodiumWeight));
      sodium = xsimd::max(sodium, rate);
      lowest = xsimd::min(lowest, v);
      highest = xsimd::max(highest, v);
    }
    store(wanted, lanes.wanted);
    store(sodium, lanes.highest_sodium_rate);
    store(lowest, lanes.v_min);
    store(highest, lanes.v_max);
  }
};

}  // namespace avisim::simd

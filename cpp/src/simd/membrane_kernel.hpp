#pragma once

#include <xsimd/xsimd.hpp>

#include "simd/cable_lanes.hpp"
#include "simd/program_kernel.hpp"
#include "simd/transpose.hpp"

namespace avisim::simd {

/// Moves a group's states to the middle of the step, and adds its currents to the nodes.
template <class Arch>
class MembraneKernel {
 public:
  static void step(const LaneGroup& group, CableLanes& lanes) {
    const Batch step = load(lanes.step_ms);
    const Batch span = Batch(0.5F) * (step + load(lanes.last_step_ms));
    for (std::size_t i = 0; i < kBlockVectors && i < group.n_places; ++i) {
      store(span, shared(group, kSpan), i);
      store(step, shared(group, kStep), i);
      store(load(lanes.start_ms), shared(group, kStartTime), i);
    }
    float* own = group.own;
    for (std::size_t first = 0; first < group.n_places; first += kBlockVectors) {
      const std::size_t left = group.n_places - first;
      const Block block{group, lanes, own, first, left < kBlockVectors ? left : kBlockVectors};
      read_voltages(block, span);
      for (const Lookup* each = group.lookups; each < group.lookups + group.n_lookups; ++each) {
        look_up(block, *each, span);
      }
      transfer(block, true);
      Program::run(group.program, group.shared, own, block.size);
      transfer(block, false);
      add_currents(block);
      own += group.own_floats_a_block;
    }
  }

 private:
  using Batch = xsimd::batch<float, Arch>;
  using Program = ProgramKernel<float, Arch>;
  static constexpr std::size_t kWidth = Batch::size;
  static constexpr std::size_t kRegister = kBlockVectors * kWidth;
  /// A gate's steady state is not followed further than this along its tangent.
  static constexpr float kMostRiseMv = 6;

  struct Block {
    const LaneGroup& group;
    CableLanes& lanes;
    float* own;
    std::size_t first, size;

    float* at(Operand operand) const { return Program::at(operand, group.shared, own); }
    std::size_t node(std::size_t i) const { return group.nodes[first + i]; }
    float* fields(std::size_t i) const { return lanes.fields + node(i) * kNodeFields * kWidth; }
  };

  static XSIMD_INLINE Batch load(const float* values, std::size_t vector = 0) {
    return Batch::load_aligned(values + vector * kWidth);
  }
  static XSIMD_INLINE void store(Batch batch, float* values, std::size_t vector = 0) {
    batch.store_aligned(values + vector * kWidth);
  }
  static XSIMD_INLINE float* shared(const LaneGroup& group, StepRegister number) {
    return group.shared + number * kRegister;
  }

  /// A large cell does not fit the nearer caches. This asks for a part of what the next block
  /// needs.
  static XSIMD_INLINE void prefetch_next(const Block& block, std::size_t part) {
    constexpr std::size_t kLineFloats = 16;
    if (block.first + kBlockVectors + part < block.group.n_places) {
      const std::size_t size = block.group.own_floats_a_block / kBlockVectors;
      const float* first = block.own + block.group.own_floats_a_block + part * size;
      for (std::size_t offset = 0; offset < size; offset += kLineFloats) {
        __builtin_prefetch(first + offset, 1, 2);
      }
      __builtin_prefetch(block.fields(kBlockVectors + part), 0, 2);
    }
  }

  static XSIMD_INLINE void read_voltages(const Block& block, Batch span) {
    const Batch step = load(block.lanes.step_ms), origin = load(block.lanes.origin_mv);
    const Batch twelfth_rows(block.lanes.rows_per_mv / 12);
    // Unequal steps move the middle of the span.
    const Batch shift = Batch(0.25F) * (step - load(block.lanes.last_step_ms));
    for (std::size_t i = 0; i < block.size; ++i) {
      const float* fields = block.fields(i);
      const Batch v = load(fields, kNodeVoltage), slope = load(fields, kNodeSlope);
      prefetch_next(block, i);
      const Batch middle = xsimd::fma(slope, Batch(0.5F) * step, v);
      store(xsimd::fma(slope, shift, v) + origin, shared(block.group, kStartVoltage), i);
      store(middle + origin, shared(block.group, kMiddleVoltage), i);
      store(middle, shared(block.group, kMiddleAboveOrigin), i);
      store(xsimd::clip(slope * span, Batch(-kMostRiseMv), Batch(kMostRiseMv)) * twelfth_rows,
            shared(block.group, kRise), i);
    }
  }

  static XSIMD_INLINE void look_up(const Block& block, const Lookup& lookup, Batch span) {
    const std::size_t n_quads = lookup.n_quads;
    const Batch per_mv(block.lanes.rows_per_mv), reach = load(block.lanes.reach_rows);
    const float* voltages =
        shared(block.group, lookup.in_the_middle ? kMiddleVoltage : kStartVoltage);
    // A pass of its own, so that no row's address waits on this arithmetic.
    alignas(64) std::int32_t offsets[kRegister];
    alignas(64) float fractions[kRegister];
    for (std::size_t i = 0; i < block.size; ++i) {
      const Batch position = load(voltages, i) * per_mv, last = reach - Batch(1.0F);
      // Written as a comparison, which also turns a NaN into the limit.
      const Batch inside = xsimd::max(xsimd::select(position < last, position, last), -reach);
      const Batch row = xsimd::floor(inside);
      store(inside - row, fractions, i);
      xsimd::to_int(row * Batch(static_cast<float>(n_quads * kQuadFloats)))
          .store_aligned(offsets + i * kWidth);
    }
    for (std::size_t i = 0; i < block.size; ++i) {
      const float* const* tables =
          lookup.tables + (lookup.per_place ? block.first + i : 0) * kWidth;
      const float* rows[kWidth];
      for (std::size_t lane = 0; lane < kWidth; ++lane) {
        rows[lane] = tables[lane] + offsets[i * kWidth + lane];
      }
      const Batch fraction = load(fractions, i);
      float* column = block.at(lookup.columns) + i * kWidth;
      for (std::size_t quad = 0; quad < n_quads; ++quad, column += kQuadFloats * kRegister) {
        Batch values[kQuadColumns], changes[kQuadColumns];
        load_quads(rows, quad * kQuadFloats, values);
        load_quads(rows, quad * kQuadFloats + kQuadColumns, changes);
#pragma GCC unroll 4
        for (std::size_t k = 0; k < kQuadColumns; ++k) {
          store(xsimd::fma(changes[k], fraction, values[k]), column + k * kRegister);
          if (k % 2 == 0 || lookup.in_the_middle) {
            store(changes[k], column + (kQuadColumns + k) * kRegister);
          }
        }
      }
    }
    for (std::size_t gate = 0; gate < lookup.n_gates; ++gate) {
      const float* steady =
          block.at(lookup.columns) + (gate / 2 * kQuadFloats + gate % 2 * 2) * kRegister;
      relax(block, block.at(lookup.gates) + gate * kRegister, steady, span);
    }
  }

  /// With z for the rate times the span, exp(-z) is taken as 1 / (1 + z + z² / 2 + z³ / 6). A quick
  /// gate forgets the start of its span, and so follows a later voltage than the mean.
  static XSIMD_INLINE void relax(const Block& block, float* gates, const float* steadies,
                                 Batch span) {
    const float* rises = shared(block.group, kRise);
    const std::size_t size = block.size;
    for (std::size_t i = 0; i < size; ++i) {
      const Batch x = load(gates, i), one(1.0F);
      const Batch z = load(steadies + kRegister, i) * span, squared = z * z;
      const Batch odds = xsimd::fma(squared, xsimd::fma(z, Batch(1.0F / 6), Batch(0.5F)), z);
      const Batch lead = load(steadies + kQuadColumns * kRegister, i) * load(rises, i);
      const Batch led = lead * xsimd::fma(squared, z, squared);
      store(x + xsimd::fma(odds, load(steadies, i) - x, led) / (odds + one), gates, i);
    }
  }

  static XSIMD_INLINE void transfer(const Block& block, bool reading) {
    using Kind = Transfer::Kind;
    for (std::size_t k = 0; k < block.group.n_transfers; ++k) {
      const auto [kind, operand, of_nodes] = block.group.transfers[k];
      if (reading != (kind == Kind::read || kind == Kind::read_and_clear)) {
        continue;
      }
      for (std::size_t i = 0; i < block.size; ++i) {
        const Batch there = load(of_nodes, block.node(i));
        if (reading) {
          store(there, block.at(operand), i);
        }
        const Batch given = reading ? Batch(0.0F) : load(block.at(operand), i);
        const bool keeps = kind == Kind::read || kind == Kind::add;
        store(keeps ? there + given : given, of_nodes, block.node(i));
      }
    }
  }

  static XSIMD_INLINE void add_currents(const Block& block) {
    const float* shunts = block.at(block.group.shunt);
    const float* drives = block.at(block.group.drive);
    for (std::size_t i = 0; i < block.size; ++i) {
      float* fields = block.fields(i);
      store(load(fields, kNodeShunt) + load(shunts, i), fields, kNodeShunt);
      store(load(fields, kNodeDrive) + load(drives, i), fields, kNodeDrive);
    }
  }
};

}  // namespace avisim::simd

#include "engines/gate_table.hpp"

#include <algorithm>
#include <deque>
#include <mutex>
#include <numbers>

#include "cells/dynamics.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

static_assert(simd::kGates == kAllGates && simd::kSlowGate == kKsM &&
              2 * kKltM == simd::kMainColumns);

struct GateValues {
  double steady;
  double rate;
};

GateValues values_of(const Gate& gate, double v_mv) {
  // The floors keep products of gates out of the denormals, which are very slow.
  return {.steady = std::max(gate.steady(v_mv), 1e-7),
          .rate = std::clamp(1 / gate.tau_ms(v_mv), 1e-15, 1e5)};
}

void require_smooth(const Gate& gate, std::string_view name) {
  constexpr double kSteepestMv = 2;
  const double steepest = std::min({std::abs(gate.k), std::abs(gate.k_a), std::abs(gate.k_b)});
  require(steepest >= kSteepestMv, "the gate ", name, " changes e-fold in ", steepest,
          " mV, but the fast engine needs k, k_a and k_b of at least ", kSteepestMv,
          " mV; use the odeint or neuron engine");
}

}  // namespace

simd::Channels channels_for(double g_klt, double g_ks) {
  if (g_ks > 0) {
    return simd::Channels::with_ks;
  }
  return g_klt > 0 ? simd::Channels::with_klt : simd::Channels::usual;
}

GateTable::GateTable(const AllGates& kinetics) : kinetics_(kinetics), rows_(simd::kTableRows) {
  // A line through a row's two Gauss points errs by nothing on average. One through its ends
  // would bias every convex curve upward.
  constexpr double kGap = std::numbers::inv_sqrt3;
  constexpr double kFirst = (1 - kGap) / 2;
  for (int gate = 0; gate < simd::kGates; ++gate) {
    require_smooth(kinetics[gate], gate_name(gate));
    int column = 2 * gate;
    int to_slope = simd::kMainColumns;
    if (gate == simd::kSlowGate) {
      column = simd::kRowFloats - 4;
      to_slope = 2;
    } else if (gate >= kKltM) {
      column += simd::kMainColumns;
      to_slope = simd::kKltColumns;
    }
    for (int row = 0; row < simd::kTableRows; ++row) {
      const auto at = [&](double part) {
        return values_of(kinetics[gate], (row + part) / simd::kRowsPerMv - simd::kTableReachMv);
      };
      const auto set_line = [&](int place, double first, double second) {
        const double slope = (second - first) / kGap;
        rows_[row].values[place] = static_cast<float>(first - slope * kFirst);
        rows_[row].values[place + to_slope] = static_cast<float>(slope);
      };
      const GateValues first = at(kFirst);
      const GateValues second = at(kFirst + kGap);
      set_line(column, first.steady, second.steady);
      set_line(column + 1, first.rate, second.rate);
    }
  }
}

bool GateTable::covers(double v_min_mv, double v_max_mv) const {
  const auto is_right_at = [&](double v_mv) {
    const double inside = std::clamp<double>(v_mv, -simd::kTableReachMv, simd::kTableReachMv - 1);
    return std::isfinite(v_mv) &&
           (inside == v_mv ||
            std::all_of(kinetics_.begin(), kinetics_.end(), [&](const Gate& gate) {
              const GateValues used = values_of(gate, inside);
              const GateValues exact = values_of(gate, v_mv);
              return std::abs(used.steady - exact.steady) + std::abs(used.rate / exact.rate - 1) <
                     1e-5;
            }));
  };
  return is_right_at(v_min_mv) && is_right_at(v_max_mv);
}

std::shared_ptr<const GateTable> GateTable::shared(const CMCell& cell) {
  AllGates kinetics{};
  for (std::size_t i = 0; i < kAllGates; ++i) {
    kinetics[i] = gate_of(cell, i);
  }
  constexpr std::size_t kKept = 8;
  static std::mutex guard;
  static std::deque<std::shared_ptr<const GateTable>> recent;
  {
    const std::scoped_lock lock(guard);
    for (const auto& table : recent) {
      if (table->kinetics_ == kinetics) {
        return table;
      }
    }
  }
  auto table = std::make_shared<const GateTable>(kinetics);
  const std::scoped_lock lock(guard);
  recent.push_front(table);
  recent.resize(std::min(recent.size(), kKept));
  return table;
}

}  // namespace avisim

#include "cells/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace avisim {
namespace {

// An infinity times a rate of 0 would be NaN.
double bounded_exp(double x) { return std::exp(std::clamp(x, -500.0, 500.0)); }

}  // namespace

double Gate::steady(double v_mv) const {
  const double base = 1 + bounded_exp(-(v_mv - v_half) / k);
  return floor + (1 - floor) * (p == 1 ? 1 / base : std::pow(base, -p));
}

double Gate::tau_ms(double v_mv) const {
  const double offset = v_mv - v_tau;
  return t0 + 1 / (a * bounded_exp(offset / k_a) + b * bounded_exp(-offset / k_b) + c);
}

CellState steady_state(const CMCell& cell, double v_mv) {
  CellState state{};
  for (std::size_t i = 0; i < kAllGates; ++i) {
    state[i] = gate_of(cell, i).steady(v_mv);
  }
  state[kVoltage] = v_mv;
  return state;
}

std::array<double, 7> channel_currents(const CMCell& cell, const CellState& state) {
  const auto squared = [](double x) { return x * x; };
  const double v = state[kVoltage];
  const double kht_open =
      cell.kht_m_share * squared(state[kKhtM]) + (1 - cell.kht_m_share) * state[kKhtN];
  return {
      cell.g_l * (v - cell.e_l),
      cell.g_na * squared(state[kNaM]) * state[kNaM] * state[kNaH] * (v - cell.e_na),
      cell.g_kht * kht_open * (v - cell.e_k),
      cell.g_ka * squared(squared(state[kKaM])) * state[kKaH] * state[kKaC] * (v - cell.e_k),
      cell.g_klt * squared(squared(state[kKltM])) * state[kKltH] * (v - cell.e_k),
      cell.g_h * state[kIhH] * (v - cell.e_h),
      cell.g_ks * state[kKsM] * (v - cell.e_k),
  };
}

double total_current(const CMCell& cell, const CellState& state) {
  const auto currents = channel_currents(cell, state);
  return std::accumulate(currents.begin(), currents.end(), 0.0);
}

CellState derivative(const CMCell& cell, const CellState& state, double injected_pa) {
  const double v = state[kVoltage];
  CellState slope{};
  for (std::size_t i = 0; i < kAllGates; ++i) {
    if (i == kKsM && cell.g_ks == 0) {
      continue;  // An unused gate must not shorten an adaptive solver's steps.
    }
    slope[i] = (gate_of(cell, i).steady(v) - state[i]) / gate_of(cell, i).tau_ms(v);
  }
  slope[kVoltage] = (injected_pa - total_current(cell, state)) / cell.c_m;
  return slope;
}

}  // namespace avisim

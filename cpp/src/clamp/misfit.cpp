#include "clamp/misfit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "cells/dynamics.hpp"
#include "clamp/spikes.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"

namespace avisim::clamp {
namespace {

constexpr double kSlotMs = 0.5;
constexpr std::array kTausMs = {3.0, 30.0};
/// How far a model may pass the recorded threshold before it counts as a spike, and not as a miss.
constexpr double kHeadroomMv = 5;
/// A quiet stretch says the same throughout, and so counts less.
constexpr float kQuietWeight = 0.2F;
constexpr std::size_t kQuietSlots = 400;
constexpr float kQuietPa = 4;

float single(double value) { return static_cast<float>(value); }

/// Sample k holds from k to k + 1 samples, and the limits are in samples.
double mean_between(std::span<const double> values, double first, double end) {
  double sum = 0;
  end = std::min(end, static_cast<double>(values.size()));
  first = std::clamp(first, 0.0, end - 1e-6);
  for (auto i = static_cast<std::size_t>(first); static_cast<double>(i) < end; ++i) {
    const auto edge = static_cast<double>(i);
    sum += values[i] * (std::min(edge + 1, end) - std::max(edge, first));
  }
  return sum / (end - first);
}

void load(const Candidate& candidate, std::size_t lane, simd::ClampLanes& lanes) {
  const CMCell& cell = candidate.cell;
  const auto set = [lane](float* values, double value) { values[lane] = single(value); };
  for (std::size_t i = 0; i < kAllGates; ++i) {
    const Gate& gate = gate_of(cell, i);
    simd::ClampGate& to = lanes.gates[i];
    const auto set_power = [&](float* slope, float* offset, double factor, double mv, double k) {
      set(slope, std::numbers::log2e / k);
      set(offset, std::log2(std::max(factor, 1e-300)) - std::numbers::log2e * mv / k);
    };
    set_power(to.steady_slope, to.steady_offset, 1, gate.v_half, -gate.k);
    set_power(to.a_slope, to.a_offset, gate.a, gate.v_tau, gate.k_a);
    set_power(to.b_slope, to.b_offset, gate.b, gate.v_tau, -gate.k_b);
    set(to.c, gate.c);
    set(to.t0, gate.t0);
    to.p = single(gate.p);
    to.floor = single(gate.floor);
  }
  const Gate& na_m = cell.gates[kNaM];
  set(lanes.na_m_per_mv, na_m.floor == 0 ? na_m.p / na_m.k : 0);
  set(lanes.per_c, 1 / cell.c_m);
  set(lanes.g_l, cell.g_l);
  set(lanes.g_na, cell.g_na);
  set(lanes.g_kht_m, cell.g_kht * cell.kht_m_share);
  set(lanes.g_kht_n, cell.g_kht * (1 - cell.kht_m_share));
  set(lanes.g_ka, cell.g_ka);
  set(lanes.g_klt, cell.g_klt);
  set(lanes.g_h, cell.g_h);
  set(lanes.g_ks, cell.g_ks);
  set(lanes.e_l, cell.e_l);
  set(lanes.e_na, cell.e_na);
  set(lanes.e_k, cell.e_k);
  set(lanes.e_h, cell.e_h);
  set(lanes.offset_mv, candidate.offset_mv);
  set(lanes.series_gohm, candidate.series_mohm / 1000);
}

/// One candidate's sums over the sweeps.
struct Sums {
  double error_mv = 0, n_spikes = 0, above_ms = 0, area_mv_ms = 0, count_miss = 0;
  std::array<double, 2> own{}, shared{};

  void add(std::span<const double> train, const std::vector<std::vector<double>>& recorded) {
    const auto n_repeats = static_cast<double>(recorded.size());
    auto excess = static_cast<double>(train.size());
    n_spikes += excess;
    for (const std::vector<double>& other : recorded) {
      excess -= static_cast<double>(other.size()) / n_repeats;
    }
    count_miss += std::abs(excess);
    for (std::size_t k = 0; k < kTausMs.size(); ++k) {
      own[k] += overlap(train, train, kTausMs[k]);
      for (const std::vector<double>& other : recorded) {
        shared[k] += overlap(train, other, kTausMs[k]) / n_repeats;
      }
    }
  }
};

}  // namespace

Candidate candidate_from(const CMCell& base, std::span<const double> values) {
  require(values.size() == 15 + 3 * kAllGates, "a candidate has ", values.size(), " values");
  require_all_finite("a candidate", values);
  Candidate found{base, values[values.size() - 2], values.back()};
  CMCell& cell = found.cell;
  auto next = values.begin();
  for (double* field :
       {&cell.c_m, &cell.g_l, &cell.g_na, &cell.g_kht, &cell.g_ka, &cell.g_klt, &cell.g_h,
        &cell.g_ks, &cell.e_l, &cell.e_na, &cell.e_k, &cell.e_h, &cell.kht_m_share}) {
    *field = *next++;
  }
  for (std::size_t i = 0; i < kAllGates; ++i, next += 3) {
    Gate& gate = i == kKsM ? cell.ks_m : cell.gates[i];
    gate.v_half += next[0];
    gate.v_tau += next[0];
    gate.t0 *= next[1];
    for (double* rate : {&gate.a, &gate.b, &gate.c}) {
      *rate /= next[1];
    }
    gate.k *= next[2];
  }
  return found;
}

Target::Target(std::span<const Repeats> recording) {
  std::vector<double> onsets_mv;
  for (const Repeats& repeats : recording) {
    require(!repeats.voltages_mv.empty() &&
                static_cast<double>(repeats.current_pa.size()) * repeats.sample_ms >= 4 * kSlotMs,
            "a sweep is shorter than ", 4 * kSlotMs, " ms; give longer ones");
    for (const auto voltage : repeats.voltages_mv) {
      require(voltage.size() == repeats.current_pa.size(), "a sweep's traces differ in length");
      for (const SpikeShape& spike : spike_shapes(voltage, repeats.sample_ms)) {
        onsets_mv.push_back(spike.onset_mv);
      }
    }
  }
  std::ranges::sort(onsets_mv);
  const double threshold_mv = onsets_mv.empty() ? -40 : onsets_mv[onsets_mv.size() / 2];
  if (!onsets_mv.empty()) {
    level_mv_ = std::max(level_mv_, onsets_mv[onsets_mv.size() * 95 / 100] + kHeadroomMv);
  }
  for (const Repeats& repeats : recording) {
    add_sweep(repeats, threshold_mv);
  }
  require(total_weight_ > 0, "the recording has no time between spikes; give a longer one");
}

void Target::add_sweep(const Repeats& repeats, double threshold_mv) {
  const double per_slot = kSlotMs / repeats.sample_ms;
  const auto n_slots =
      static_cast<std::size_t>(static_cast<double>(repeats.current_pa.size()) / per_slot + 1e-9);
  const double share = 1 / static_cast<double>(repeats.voltages_mv.size());
  Sweep& sweep = sweeps_.emplace_back();
  sweep.voltage_mv = sweep.weight = std::vector<float>(n_slots);
  sweep.start_mv = 0;
  for (const auto voltage : repeats.voltages_mv) {
    std::vector<double>& train = sweep.trains.emplace_back();
    std::vector<bool> in_spike(n_slots);
    for (const SpikeShape& spike : spike_shapes(voltage, repeats.sample_ms)) {
      train.push_back(spike.time_ms);
      const auto first = static_cast<std::size_t>(std::max(spike.onset_ms / kSlotMs - 2, 0.0));
      const auto end = std::min(static_cast<std::size_t>(spike.end_ms / kSlotMs) + 1, n_slots);
      for (std::size_t slot = first; slot < end; ++slot) {
        in_spike[slot] = true;
      }
    }
    for (std::size_t slot = 0; slot < n_slots; ++slot) {
      // Around the slot's end. A voltage sample stands for the time on both of its sides.
      const double end = static_cast<double>(slot + 1) * per_slot + 0.5;
      if (!in_spike[slot]) {
        sweep.voltage_mv[slot] +=
            single(share * mean_between(voltage, end - per_slot / 2, end + per_slot / 2));
        sweep.weight[slot] += single(share);
      }
    }
    for (const double v_mv : voltage) {
      const double height = std::max(v_mv - level_mv_, 0.0);
      area_mv_ms_ += share * repeats.sample_ms * height;
      above_ms_ += share * repeats.sample_ms * std::min(height / 5, 1.0);
    }
    sweep.start_mv += single(share * mean_between(voltage, 0, 2 * per_slot));
    n_spikes_ += share * static_cast<double>(train.size());
    for (std::size_t k = 0; k < kTausMs.size(); ++k) {
      own_overlaps_[k] += share * overlap(train, train, kTausMs[k]);
    }
  }
  sweep.start_pa = single(mean_between(repeats.current_pa, 0, 2 * per_slot));
  for (std::size_t slot = 0, last_change = 0; slot < n_slots; ++slot) {
    const double first = static_cast<double>(slot) * per_slot;
    sweep.current_pa.push_back(single(mean_between(repeats.current_pa, first, first + per_slot)));
    if (std::abs(sweep.current_pa[slot] - sweep.current_pa[last_change]) > kQuietPa) {
      last_change = slot;
    }
    sweep.voltage_mv[slot] /= std::max(sweep.weight[slot], 1e-9F);
    sweep.ceiling_mv.push_back(
        single(std::max<double>(threshold_mv, sweep.voltage_mv[slot]) + kHeadroomMv));
    sweep.weight[slot] *= slot > last_change + kQuietSlots ? kQuietWeight : 1;
    total_weight_ += sweep.weight[slot];
  }
}

void Target::judge(std::span<const Candidate> batch, std::span<Misfit> found) const {
  const simd::Kernels& kernels = simd::active_kernels();
  const auto width = static_cast<std::size_t>(kernels.float_lanes);
  simd::ClampLanes lanes{};
  for (std::size_t lane = 0; lane < width; ++lane) {
    load(batch[std::min(lane, batch.size() - 1)], lane, lanes);
  }
  std::vector<Sums> sums(batch.size());
  std::vector<double> spikes_ms;
  for (const Sweep& sweep : sweeps_) {
    // Room for 1 kHz, which is beyond any rate that is found in a recording.
    const std::size_t most_spikes = sweep.weight.size() / 2;
    spikes_ms.resize(width * most_spikes);
    for (std::size_t lane = 0; lane < width; ++lane) {
      lanes.n_spikes[lane] = 0;
      lanes.spikes_ms[lane] = &spikes_ms[lane * most_spikes];
    }
    kernels.run_clamp(
        lanes, {sweep.weight.size(), most_spikes, single(kSlotMs), sweep.start_mv, sweep.start_pa,
                single(level_mv_), sweep.current_pa.data(), sweep.voltage_mv.data(),
                sweep.ceiling_mv.data(), sweep.weight.data()});
    for (std::size_t lane = 0; lane < batch.size(); ++lane) {
      sums[lane].error_mv += lanes.error_mv[lane];
      sums[lane].above_ms += lanes.above_ms[lane];
      sums[lane].area_mv_ms += lanes.area_mv_ms[lane];
      sums[lane].add({lanes.spikes_ms[lane], lanes.n_spikes[lane]}, sweep.trains);
    }
  }
  for (std::size_t lane = 0; lane < batch.size(); ++lane) {
    const Sums& sum = sums[lane];
    const auto distance = [&](std::size_t k) {
      const double total = sum.own[k] + own_overlaps_[k];
      return (total - 2 * sum.shared[k]) / (total + 1);
    };
    const auto miss_a_spike = [&](double model, double recorded) {
      return std::abs(std::log((model / std::max(sum.n_spikes, 1.0) + 0.1) /
                               (recorded / std::max(n_spikes_, 1.0) + 0.1)));
    };
    const double shape =
        miss_a_spike(sum.above_ms, above_ms_) + miss_a_spike(sum.area_mv_ms, area_mv_ms_);
    found[lane] = {sum.error_mv / total_weight_, distance(0), distance(1),
                   std::log1p(sum.count_miss / (n_spikes_ + 2)), shape / 2};
    if (!std::isfinite(std::reduce(found[lane].begin(), found[lane].end()))) {
      found[lane].fill(1e3);
    }
  }
}

std::vector<Misfit> Target::misfits(std::span<const Candidate> candidates,
                                    const RunControl& control) const {
  const auto width = static_cast<std::size_t>(simd::active_kernels().float_lanes);
  std::vector<Misfit> found(candidates.size());
  parallel_for((candidates.size() + width - 1) / width, control, [&](std::size_t batch) {
    const std::size_t n = std::min(width, candidates.size() - batch * width);
    judge(candidates.subspan(batch * width, n), std::span(found).subspan(batch * width, n));
  });
  return found;
}

}  // namespace avisim::clamp

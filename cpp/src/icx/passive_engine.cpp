#include "icx/passive_engine.hpp"

#include <algorithm>
#include <cmath>

#include "cable/nmda.hpp"
#include "cable/solver.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"
#include "icx/iccl.hpp"

namespace avisim {
namespace {

constexpr auto kLanes = static_cast<std::size_t>(Lanes::SizeAtCompileTime);

using nmda::kClosingPerMs;
using nmda::kMostOpen;
using nmda::kPulsePerMs;

/// All the conductance at one node, in µS. NMDA's is the sum of the last three: where connections
/// in a pulse are heading, what they still lack, and what the others have left.
template <class Value>
struct Conductances {
  Value ampa, heading, lacking, left;
};

struct Site {
  std::size_t node;
  bool has_nmda;
  Conductances<Lanes> g;
};

struct Event {
  std::size_t site;
  Eigen::Index lane;
  Conductances<double> change;
};

/// The changes of conductance in a batch of runs, by step.
class Schedule {
 public:
  explicit Schedule(const PassiveRun& run) : run_(run), by_step_(run.n_steps) {}

  void clear() {
    for (std::vector<Event>& events : by_step_) {
      events.clear();
    }
  }

  void add(const DrivenSynapse& synapse, const InputTrain& train, std::size_t site,
           Eigen::Index lane) {
    const double stop_ms = static_cast<double>(run_.n_steps) * run_.dt_ms;
    // Each start and end of a pulse is added as it stands in the middle of its step.
    nmda::Pulses pulses([&](double now_ms, double sign, double open) {
      const double lag_ms = (static_cast<double>(step_of(now_ms)) + 0.5) * run_.dt_ms - now_ms;
      const double weight = sign * synapse.nmda_us;
      push(now_ms,
           {site,
            lane,
            {0, weight * kMostOpen, weight * (open - kMostOpen) * std::exp(-kPulsePerMs * lag_ms),
             -weight * open * std::exp(-kClosingPerMs * lag_ms)}});
    });
    double sent_ms = 0;
    for (std::uint32_t n = 0; n < run_.max_spikes; ++n) {
      sent_ms += train.interval_ms(n);
      const double now_ms = sent_ms + run_.delay_ms;
      if (now_ms > stop_ms) {
        break;
      }
      if (synapse.ampa_us > 0) {
        push(now_ms, {site, lane, {synapse.ampa_us, 0, 0, 0}});
      }
      if (synapse.nmda_us > 0) {
        pulses.spike(now_ms);
      }
    }
    pulses.finish();
  }

  std::span<const Event> at(std::size_t step) const { return by_step_[step]; }

 private:
  /// NEURON delivers an event before the first step whose middle is not earlier.
  std::size_t step_of(double time_ms) const {
    return static_cast<std::size_t>(std::max(std::ceil(time_ms / run_.dt_ms - 0.5 - 1e-9), 0.0));
  }

  void push(double time_ms, const Event& event) {
    if (const std::size_t step = step_of(time_ms); step < by_step_.size()) {
      by_step_[step].push_back(event);
    }
  }

  const PassiveRun& run_;
  std::vector<std::vector<Event>> by_step_;
};

/// Backward Euler on the voltage above rest. The magnesium block is that of the step's start.
std::vector<Lanes> trace_of(const Network& network, std::size_t recorded, NetworkSolver& solver,
                            std::vector<Site> sites, const Schedule& schedule,
                            const PassiveRun& run, const WorkQueue& queue) {
  const double ampa_decay = std::exp(-run.dt_ms / run.ampa_tau_ms);
  const double pulse_decay = std::exp(-kPulsePerMs * run.dt_ms);
  const double closing_decay = std::exp(-kClosingPerMs * run.dt_ms);
  std::vector<Lanes> values(network.size(), Lanes::Zero());
  std::vector<Lanes> trace(1, Lanes::Zero());
  for (std::size_t step = 0; step < run.n_steps && !queue.stopped(); ++step) {
    for (const auto& [site, lane, change] : schedule.at(step)) {
      Conductances<Lanes>& g = sites[site].g;
      g.ampa[lane] += change.ampa;
      g.heading[lane] += change.heading;
      g.lacking[lane] += change.lacking;
      g.left[lane] += change.left;
    }
    for (auto& [node, has_nmda, g] : sites) {
      Lanes& added_us = solver.added_us(node);
      added_us = g.ampa;
      g.ampa *= ampa_decay;
      if (has_nmda) {
        const Lanes block = 1 + (nmda::kBlockPerMv * (values[node] + run.e_pas)).exp() *
                                    (run.mg_mm / nmda::kBlockMm);
        added_us += (g.heading + g.lacking + g.left) / block;
        g.lacking *= pulse_decay;
        g.left *= closing_decay;
      }
    }
    const double per_ms = 1 / run.dt_ms;
    for (std::size_t node = 0; node < values.size(); ++node) {
      values[node] *= network.capacitance_nf[node] * per_ms;
    }
    for (const Site& site : sites) {
      values[site.node] -= run.e_pas * solver.added_us(site.node);
    }
    solver.solve(values);
    trace.push_back(values[recorded]);
  }
  return trace;
}

}  // namespace

std::vector<double> median_voltages(const Network& network, CablePlace recorded,
                                    std::span<const DrivenSynapse> synapses, const PassiveRun& run,
                                    const Matrix& rates_hz,
                                    std::span<const std::array<std::uint32_t, 2>> keys,
                                    const RunControl& control) {
  require(rates_hz.cols == synapses.size() && rates_hz.rows == keys.size(),
          "the rates need a row for each run and a column for each synapse");
  std::vector<std::size_t> ports;
  std::vector<Site> sites;
  std::vector<std::size_t> site_of;
  for (const DrivenSynapse& synapse : synapses) {
    const std::size_t node = network.node_at(synapse.place);
    site_of.push_back(static_cast<std::size_t>(std::ranges::find(ports, node) - ports.begin()));
    if (site_of.back() == ports.size()) {
      ports.push_back(node);
      sites.push_back({node, false, {Lanes::Zero(), Lanes::Zero(), Lanes::Zero(), Lanes::Zero()}});
    }
    sites[site_of.back()].has_nmda |= synapse.nmda_us > 0;
  }
  ports.push_back(network.node_at(recorded));
  const NetworkSolver prepared(network, run.dt_ms, ports);

  std::vector<double> medians(keys.size());
  WorkQueue queue((keys.size() + kLanes - 1) / kLanes);
  RunControl by_batch = control;
  if (control.on_progress) {
    by_batch.on_progress = [&](std::size_t n) {
      control.on_progress(std::min(n * kLanes, keys.size()));
    };
  }
  run_workers(queue, by_batch, [&] {
    NetworkSolver solver = prepared;
    Schedule schedule(run);
    while (const auto batch = queue.take()) {
      const std::size_t first = *batch * kLanes;
      const std::size_t n_runs = std::min(kLanes, keys.size() - first);
      schedule.clear();
      for (std::size_t lane = 0; lane < n_runs; ++lane) {
        const auto [condition, repeat] = keys[first + lane];
        for (std::uint32_t i = 0; i < synapses.size(); ++i) {
          const InputTrain train{
              rates_hz(first + lane, i), run.noise, run.seed, {i, condition, repeat}};
          schedule.add(synapses[i], train, site_of[i], static_cast<Eigen::Index>(lane));
        }
      }
      const auto trace = trace_of(network, ports.back(), solver, sites, schedule, run, queue);
      for (std::size_t lane = 0; lane < n_runs; ++lane) {
        std::vector<double> voltages(trace.size());
        std::ranges::transform(trace, voltages.begin(), [&](const Lanes& each) {
          return each[static_cast<Eigen::Index>(lane)];
        });
        medians[first + lane] = run.e_pas + median(std::move(voltages));
      }
      queue.finish_one();
    }
  });
  return medians;
}

}  // namespace avisim

#include "icx/passive_engine.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "cable/nmda.hpp"
#include "cable/solver.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"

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
  explicit Schedule(const IcxRunSettings& run) : run_(run), by_step_(run.n_steps) {}

  void clear() {
    for (std::vector<Event>& events : by_step_) {
      events.clear();
    }
  }

  void add(const DrivenSynapse& synapse, std::span<const double> arrivals_ms, std::size_t site,
           Eigen::Index lane) {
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
    for (const double now_ms : arrivals_ms) {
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

  const IcxRunSettings& run_;
  std::vector<std::vector<Event>> by_step_;
};

/// Whether each node is within reach of the ports. Even a steady current there moves the others by
/// under a millionth, and what they give back is smaller by as much again.
std::vector<bool> within_reach(const Network& network, std::span<const std::size_t> ports) {
  std::vector<Lanes> values(network.size(), Lanes::Zero());
  for (const std::size_t port : ports) {
    values[port].setOnes();
  }
  NetworkSolver(network, std::numeric_limits<double>::infinity(), ports).solve(values);
  double least = std::numeric_limits<double>::infinity();
  for (const std::size_t port : ports) {
    least = std::min(least, 1e-6 * values[port][0]);
  }
  std::vector<bool> reached;
  reached.reserve(values.size());
  for (const Lanes& value : values) {
    reached.push_back(!(value[0] < least));
  }
  return reached;
}

/// Backward Euler on the voltage above rest. The magnesium block is that of the step's start.
/// Returns a trace for each of the `recorded` nodes.
std::vector<std::vector<Lanes>> traces_of(const Network& network,
                                          std::span<const std::size_t> recorded,
                                          NetworkSolver& solver, std::vector<Site> sites,
                                          const Schedule& schedule, const IcxRunSettings& run,
                                          const WorkQueue& queue) {
  const double ampa_decay = std::exp(-run.dt_ms / run.ampa_tau_ms);
  const double pulse_decay = std::exp(-kPulsePerMs * run.dt_ms);
  const double closing_decay = std::exp(-kClosingPerMs * run.dt_ms);
  std::vector<Lanes> values(network.size(), Lanes::Zero());
  std::vector traces(recorded.size(), std::vector<Lanes>(1, Lanes::Zero()));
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
    for (const std::size_t node : solver.solved_nodes()) {
      values[node] *= network.capacitance_nf[node] * per_ms;
    }
    for (const Site& site : sites) {
      values[site.node] -= run.e_pas * solver.added_us(site.node);
    }
    solver.solve(values);
    for (std::size_t place = 0; place < recorded.size(); ++place) {
      traces[place].push_back(values[recorded[place]]);
    }
  }
  return traces;
}

IcxResponse response_in(const std::vector<std::vector<Lanes>>& traces, Eigen::Index lane,
                        const IcxRunSettings& run) {
  const auto of_lane = [&](const std::vector<Lanes>& trace, double offset_mv) {
    std::vector<double> voltage_mv(trace.size());
    std::ranges::transform(trace, voltage_mv.begin(),
                           [&](const Lanes& each) { return offset_mv + each[lane]; });
    return voltage_mv;
  };
  IcxResponse response{.median_mv = run.e_pas + median(of_lane(traces[0], 0))};
  for (std::size_t place = 0; run.traced && place < traces.size(); ++place) {
    response.voltages_mv.push_back(of_lane(traces[place], run.e_pas));
  }
  return response;
}

}  // namespace

std::vector<IcxResponse> passive_responses(const Network& network,
                                           std::span<const CablePlace> recorded,
                                           std::span<const DrivenSynapse> synapses,
                                           const IcxRunSettings& settings, const IcxRuns& runs,
                                           const RunControl& control) {
  runs.validate(synapses.size());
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
  for (const CablePlace& place : recorded) {
    ports.push_back(network.node_at(place));
  }
  const NetworkSolver prepared(network, settings.dt_ms, ports, within_reach(network, ports));
  const auto watched = std::span(ports).last(recorded.size());

  std::vector<IcxResponse> responses(runs.keys.size());
  WorkQueue queue((responses.size() + kLanes - 1) / kLanes);
  RunControl by_batch = control;
  if (control.on_progress) {
    by_batch.on_progress = [&](std::size_t n) {
      control.on_progress(std::min(n * kLanes, responses.size()));
    };
  }
  run_workers(queue, by_batch, [&] {
    NetworkSolver solver = prepared;
    Schedule schedule(settings);
    while (const auto batch = queue.take()) {
      const std::size_t first = *batch * kLanes;
      const std::size_t n_runs = std::min(kLanes, responses.size() - first);
      schedule.clear();
      for (std::size_t lane = 0; lane < n_runs; ++lane) {
        const auto arrivals_ms = runs.arrivals_ms(first + lane, settings);
        for (std::size_t i = 0; i < synapses.size(); ++i) {
          schedule.add(synapses[i], arrivals_ms[i], site_of[i], static_cast<Eigen::Index>(lane));
        }
      }
      const auto traces = traces_of(network, watched, solver, sites, schedule, settings, queue);
      for (std::size_t lane = 0; lane < n_runs; ++lane) {
        responses[first + lane] = response_in(traces, static_cast<Eigen::Index>(lane), settings);
      }
      queue.finish_one();
    }
  });
  return responses;
}

}  // namespace avisim

#include "engines/compartments.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "cable/nmda.hpp"
#include "cells/dynamics.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

std::vector<std::size_t> ports_of(const Body& body, const Network& network) {
  std::vector<std::size_t> ports = {network.node_at(body.soma)};
  for (const CablePlace& place : body.recorded) {
    ports.push_back(network.node_at(place));
  }
  for (const BranchSynapse& synapse : body.synapses) {
    ports.push_back(network.node_at(synapse.place));
  }
  return ports;
}

/// Each node's conductances in nS, in the order of their densities.
std::vector<RelativeDensities> conductances_of(const Body& body, const Layout& layout,
                                               const CMCell& cell) {
  const RelativeDensities whole = {cell.g_l,   cell.g_na, cell.g_kht, cell.g_ka,
                                   cell.g_klt, cell.g_h,  cell.g_ks};
  std::vector<RelativeDensities> found(layout.order.steps.size());
  for (std::size_t segment = 0; segment < body.densities.size(); ++segment) {
    const std::size_t node = layout.node_of_segment[segment];
    const double c_pf = 1000 * layout.network.capacitance_nf[layout.order.steps[node].network_node];
    for (std::size_t channel = 0; channel < whole.size(); ++channel) {
      found[node][channel] = whole[channel] * body.densities[segment][channel] * c_pf / cell.c_m;
    }
  }
  return found;
}

double steady_outward_pa(CMCell cell, const RelativeDensities& g, double v_mv) {
  std::tie(cell.g_l, cell.g_na, cell.g_kht, cell.g_ka, cell.g_klt, cell.g_h, cell.g_ks) =
      std::tuple(g[0], g[1], g[2], g[3], g[4], g[5], g[6]);
  return total_current(cell, steady_state(cell, v_mv));
}

/// Newton's method from the single compartment's rest, which is the answer for even densities.
std::vector<double> rest_mv(const Layout& layout, const CMCell& cell,
                            const std::vector<RelativeDensities>& conductances) {
  constexpr int kMostIterations = 200;
  constexpr double kNudgeMv = 1e-3;
  constexpr double kLongestMoveMv = 3;
  const std::size_t n_nodes = conductances.size();
  const std::optional<double> alone_mv = cell.rest_mv();
  std::vector<double> v_mv(n_nodes, alone_mv.value_or(cell.e_l));
  for (int iteration = 0; alone_mv && iteration < kMostIterations; ++iteration) {
    std::vector<double> slopes_us(n_nodes);
    std::vector<double> currents_na(n_nodes);
    for (std::size_t node = 0; node < n_nodes; ++node) {
      const double outward_pa = steady_outward_pa(cell, conductances[node], v_mv[node]);
      const double nudged_pa = steady_outward_pa(cell, conductances[node], v_mv[node] + kNudgeMv);
      // Sodium can make a slope negative. This floor is a time constant of a second.
      const double c_nf = layout.network.capacitance_nf[layout.order.steps[node].network_node];
      slopes_us[node] = std::max((nudged_pa - outward_pa) / kNudgeMv, c_nf) / 1000;
      currents_na[node] = slopes_us[node] * v_mv[node] - outward_pa / 1000;
    }
    const std::vector<double> next_mv = layout.order.solve(slopes_us, currents_na);
    double largest_mv = 0;
    for (std::size_t node = 0; node < n_nodes; ++node) {
      largest_mv = std::max(largest_mv, std::abs(next_mv[node] - v_mv[node]));
      v_mv[node] += std::clamp(next_mv[node] - v_mv[node], -kLongestMoveMv, kLongestMoveMv);
    }
    if (largest_mv < 1e-6) {
      return v_mv;
    }
  }
  std::fill(v_mv.begin(), v_mv.end(), cell.start_mv());
  return v_mv;
}

std::uint32_t narrow(std::size_t index) { return static_cast<std::uint32_t>(index); }

}  // namespace

Layout::Layout(const Body& body)
    : network(body.tree.cables, body.tree.loops, body.tree.ra, body.tree.cm),
      order(network, ports_of(body, network)) {
  for (std::size_t cable = 0; cable < body.tree.cables.size(); ++cable) {
    const std::size_t nseg = body.tree.cables[cable].nseg;
    for (std::size_t i = 0; i < nseg; ++i) {
      const double x = (static_cast<double>(i) + 0.5) / static_cast<double>(nseg);
      node_of_segment.push_back(node_at({cable, x}));
    }
  }
  require(body.densities.size() == node_of_segment.size(), "there are densities for ",
          body.densities.size(), " of ", node_of_segment.size(), " segments; give one for each");
  for (const RelativeDensities& factors : body.densities) {
    for (const double factor : factors) {
      require_within("a relative density", factor, 0, 1e6);
    }
  }
  require_within("ampa_tau_ms", body.ampa_tau_ms, 0.01, 1e4);
  require_within("mg_mm", body.mg_mm, 0, 1e3);
  std::map<std::size_t, std::size_t> site_of_node;
  for (const BranchSynapse& synapse : body.synapses) {
    require_within("a synapse's AMPA weight (uS)", synapse.ampa_us, 0, 1e3);
    require_within("a synapse's NMDA weight (uS)", synapse.nmda_us, 0, 1e3);
    const auto [entry, is_new] = site_of_node.emplace(node_at(synapse.place), site_nodes.size());
    if (is_new) {
      site_nodes.push_back(narrow(entry->first));
    }
    site_of_synapse.push_back(entry->second);
  }
  for (const auto& [earlier, later, g_us] : order.links) {
    links.push_back({narrow(earlier), narrow(later), static_cast<float>(1000 * g_us)});
  }
  for (const auto& [first, second, target] : order.fills) {
    fills.push_back({narrow(first), narrow(second), narrow(target)});
  }
}

Compartments::Compartments(const Body& body, const Layout& layout, const CMCell& cell,
                           std::optional<double> dt_ms)
    : table(GateTable::shared(cell)) {
  const std::vector<RelativeDensities> conductances = conductances_of(body, layout, cell);
  start_mv = rest_mv(layout, cell, conductances);
  const auto single = [](double value) { return static_cast<float>(value); };
  auto channels = simd::Channels::usual;
  double highest_sodium = 0;
  for (std::size_t node = 0; node < conductances.size(); ++node) {
    const Elimination::Step& step = layout.order.steps[node];
    const double c_pf = 1000 * layout.network.capacitance_nf[step.network_node];
    const double per_c = c_pf > 0 ? 1 / c_pf : 0;
    const auto [g_l, g_na, g_kht, g_ka, g_klt, g_h, g_ks] = conductances[node];
    nodes_.push_back({single(c_pf), single(per_c), single(g_l), single(g_na),
                      single(g_kht * cell.kht_m_share), single(g_kht * (1 - cell.kht_m_share)),
                      single(g_ka), single(g_klt), single(g_h), single(g_ks),
                      narrow(step.links_end), narrow(step.fills_end),
                      g_na + g_kht + g_ka + g_klt + g_h + g_ks > 0});
    const CellState start = steady_state(cell, start_mv[node]);
    std::transform(start.begin(), start.begin() + kAllGates, std::back_inserter(start_gates),
                   single);
    capacitance_pf += c_pf;
    channels = std::max(channels, channels_for(g_klt, g_ks));
    highest_sodium = std::max(highest_sodium, g_na * per_c);
  }
  // The densest part of the cell decides how short a step may get.
  CMCell densest = cell;
  densest.g_na = std::max(cell.g_na, highest_sodium * cell.c_m);
  pace = pace_of(densest, dt_ms);
  model = {.n_nodes = nodes_.size(),
           .n_links = layout.links.size(),
           .n_sites = layout.site_nodes.size(),
           .soma = layout.node_at(body.soma),
           .nodes = nodes_.data(),
           .links = layout.links.data(),
           .fills = layout.fills.data(),
           .site_nodes = layout.site_nodes.data(),
           .table = table->data(),
           .channels = channels,
           .with_nmda = std::any_of(body.synapses.begin(), body.synapses.end(),
                                    [](const BranchSynapse& each) { return each.nmda_us > 0; }),
           .e_l = single(cell.e_l),
           .e_na = single(cell.e_na),
           .e_k = single(cell.e_k),
           .e_h = single(cell.e_h),
           .na_m_per_mv = single(pace.na_m_per_mv),
           .block = single(body.mg_mm / nmda::kBlockMm),
           .block_per_mv = single(nmda::kBlockPerMv)};
}

std::vector<double> start_mv(const Body& body, const CMCell& cell) {
  cell.validate();
  const Layout layout(body);
  const std::vector<double> of_node = rest_mv(layout, cell, conductances_of(body, layout, cell));
  std::vector<double> of_segment(layout.node_of_segment.size());
  std::transform(layout.node_of_segment.begin(), layout.node_of_segment.end(), of_segment.begin(),
                 [&](std::size_t node) { return of_node[node]; });
  return of_segment;
}

}  // namespace avisim

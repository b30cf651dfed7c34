#include "cable/elimination.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

namespace avisim {
namespace {

using Graph = std::vector<std::map<std::size_t, double>>;

/// Takes the node out, and links its neighbours by `scale` times the product of their links.
void bridge(Graph& graph, std::size_t node, double scale) {
  for (const auto& [neighbour, g] : graph[node]) {
    graph[neighbour].erase(node);
    for (const auto& [other, other_g] : graph[node]) {
      if (other != neighbour) {
        graph[neighbour][other] += scale * g * other_g;
      }
    }
  }
}

/// Takes out the bare ends and joints of cables, and returns the other nodes.
std::vector<std::size_t> prune(Graph& graph, const Network& network,
                               const std::set<std::size_t>& stays) {
  std::vector<std::size_t> left;
  for (std::size_t node = 0; node < graph.size(); ++node) {
    if (network.capacitance_nf[node] > 0 || graph[node].size() > 2 || stays.contains(node)) {
      left.push_back(node);
    } else if (!graph[node].empty()) {
      double total_us = 0;
      for (const auto& link : graph[node]) {
        total_us += link.second;
      }
      bridge(graph, node, 1 / total_us);
    }
  }
  return left;
}

/// Fewest neighbours first, which adds no link to a tree. Among equals, those that stay come last.
/// Ties go by their turn, so that branches alternate and a processor can work on several at once.
/// Each node keeps its later neighbours.
std::vector<std::size_t> order_of(Graph& graph, const std::vector<std::size_t>& nodes,
                                  const std::set<std::size_t>& stays) {
  using Entry = std::tuple<std::size_t, bool, std::size_t, std::size_t>;
  std::set<Entry> queue;
  std::vector<Entry> entry_of(graph.size());
  std::size_t turn = 1;
  const auto enqueue = [&](std::size_t node) {
    queue.erase(entry_of[node]);
    queue.insert(entry_of[node] = {graph[node].size(), stays.contains(node), turn++, node});
  };
  std::for_each(nodes.begin(), nodes.end(), enqueue);
  std::vector<std::size_t> order;
  while (!queue.empty()) {
    const std::size_t node = order.emplace_back(std::get<3>(queue.extract(queue.begin()).value()));
    bridge(graph, node, 0);
    for (const auto& link : graph[node]) {
      enqueue(link.first);
    }
  }
  return order;
}

}  // namespace

Elimination::Elimination(const Network& network, std::span<const std::size_t> kept)
    : number_of(network.size()) {
  Graph graph(network.size());
  for (const auto& [first, second, g_us, segment] : network.links) {
    graph[first][second] += g_us;
    graph[second][first] += g_us;
  }
  const std::set<std::size_t> stays(kept.begin(), kept.end());
  const std::vector<std::size_t> order = order_of(graph, prune(graph, network, stays), stays);
  for (std::size_t number = 0; number < order.size(); ++number) {
    number_of[order[number]] = number;
  }
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> link_between;
  for (const std::size_t node : order) {
    for (const auto& [neighbour, g_us] : graph[node]) {
      link_between[{number_of[node], number_of[neighbour]}] = links.size();
      links.push_back({number_of[node], number_of[neighbour], g_us});
    }
    steps.push_back({node, links.size(), 0});
  }
  std::size_t first = 0;
  for (Step& step : steps) {
    for (; first < step.links_end; ++first) {
      for (std::size_t second = first + 1; second < step.links_end; ++second) {
        const auto ends = std::minmax(links[first].later, links[second].later);
        fills.push_back({first, second, link_between.at(ends)});
      }
    }
    step.fills_end = fills.size();
  }
}

std::vector<double> Elimination::solve(std::vector<double> shunts_us,
                                       std::vector<double> currents_na) const {
  std::vector<Link> shares = links;
  std::size_t link = 0;
  std::size_t fill = 0;
  for (std::size_t node = 0; node < steps.size(); ++node) {
    double total_us = shunts_us[node];
    for (std::size_t each = link; each < steps[node].links_end; ++each) {
      total_us += shares[each].g_us;
    }
    for (; fill < steps[node].fills_end; ++fill) {
      const auto [first, second, target] = fills[fill];
      shares[target].g_us += shares[first].g_us * shares[second].g_us / total_us;
    }
    for (; link < steps[node].links_end; ++link) {
      const double share = shares[link].g_us /= total_us;
      shunts_us[links[link].later] += share * shunts_us[node];
      currents_na[links[link].later] += share * currents_na[node];
    }
    currents_na[node] /= total_us;
  }
  for (auto each = shares.rbegin(); each != shares.rend(); ++each) {
    currents_na[each->earlier] += each->g_us * currents_na[each->later];
  }
  return currents_na;
}

}  // namespace avisim

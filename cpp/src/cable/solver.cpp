#include "cable/solver.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <set>

namespace avisim {

/// The nodes that are left, fewest neighbours first: on a tree, that order adds no links.
struct NetworkSolver::Graph {
  std::vector<std::map<std::size_t, double>> links;
  std::vector<double> diagonal;
  /// Whether any current can have reached a node yet.
  std::vector<bool> fed;
  std::set<std::pair<std::size_t, std::size_t>> by_degree;

  void queue(std::size_t node) { by_degree.emplace(links[node].size(), node); }

  /// Takes the node out, and links its neighbours with `scale` times the product of their links.
  void remove(std::size_t node, double scale) {
    by_degree.erase({links[node].size(), node});
    for (const auto& [neighbour, g] : links[node]) {
      const bool queued = by_degree.erase({links[neighbour].size(), neighbour}) > 0;
      links[neighbour].erase(node);
      diagonal[neighbour] -= scale * g * g;
      for (const auto& [other, other_g] : links[node]) {
        if (other != neighbour) {
          links[neighbour][other] += scale * g * other_g;
        }
      }
      if (queued) {
        queue(neighbour);
      }
    }
    links[node].clear();
  }
};

NetworkSolver::NetworkSolver(const Network& network, double dt_ms,
                             std::span<const std::size_t> ports, const std::vector<bool>& reached)
    : place_of_(network.size()) {
  Graph graph{std::vector<std::map<std::size_t, double>>(network.size()), {}, {}, {}};
  for (std::size_t node = 0; node < network.size(); ++node) {
    graph.diagonal.push_back(network.leak_us[node] + network.capacitance_nf[node] / dt_ms);
    graph.fed.push_back(network.capacitance_nf[node] > 0 && (reached.empty() || reached[node]));
  }
  for (const auto& [first, second, g_us] : network.links) {
    graph.links[first][second] += g_us;
    graph.links[second][first] += g_us;
    graph.diagonal[first] += g_us;
    graph.diagonal[second] += g_us;
  }
  std::vector<bool> is_port(network.size());
  for (const std::size_t port : ports) {
    is_port[port] = true;
  }
  eliminate_fixed(graph, is_port);
  for (const std::size_t port : ports) {
    graph.queue(port);
  }
  order_live(graph);
  std::ranges::transform(fixed_, std::back_inserter(solved_), &FixedStep::node);
  std::ranges::transform(live_, std::back_inserter(solved_), &LiveStep::node);
  std::ranges::sort(solved_);
}

void NetworkSolver::eliminate_fixed(Graph& graph, const std::vector<bool>& is_port) {
  for (std::size_t node = 0; node < is_port.size(); ++node) {
    if (!is_port[node] && !graph.links[node].empty()) {
      graph.queue(node);
    }
  }
  while (!graph.by_degree.empty() && graph.by_degree.begin()->first <= 2) {
    const std::size_t node = graph.by_degree.begin()->second;
    const auto& links = graph.links[node];
    const double resistance = 1 / graph.diagonal[node];
    if (graph.fed[node]) {
      FixedStep step{node, node, node, 0, 0, resistance};
      if (!links.empty()) {
        step.first = step.second = links.begin()->first;
        step.first_share = links.begin()->second * resistance;
      }
      if (links.size() == 2) {
        step.second = links.rbegin()->first;
        step.second_share = links.rbegin()->second * resistance;
      }
      graph.fed[step.first] = graph.fed[step.second] = true;
      fixed_.push_back(step);
    }
    graph.remove(node, resistance);
  }
}

void NetworkSolver::order_live(Graph& graph) {
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> numbers;
  const auto link_between = [&](std::size_t first, std::size_t second) {
    const auto [entry, is_new] = numbers.emplace(std::minmax(first, second), numbers.size());
    if (is_new) {
      const auto known = graph.links[first].find(second);
      link_us_.push_back(known == graph.links[first].end() ? 0 : known->second);
    }
    return entry->second;
  };
  while (!graph.by_degree.empty()) {
    const std::size_t node = graph.by_degree.begin()->second;
    place_of_[node] = live_.size();
    diagonal_us_.push_back(graph.diagonal[node]);
    LiveStep& step = live_.emplace_back(LiveStep{node, {}, {}});
    for (const auto& link : graph.links[node]) {
      const Neighbour next{link.first, 0, link_between(node, link.first)};
      for (const Neighbour& earlier : step.neighbours) {
        step.fills.push_back({earlier.link, next.link, link_between(earlier.node, next.node)});
      }
      step.neighbours.push_back(next);
    }
    graph.remove(node, 0);
  }
  for (LiveStep& step : live_) {
    for (Neighbour& neighbour : step.neighbours) {
      neighbour.place = place_of_[neighbour.node];
    }
  }
  added_us_.assign(live_.size(), Lanes::Zero());
  resistances_.resize(live_.size());
  links_.resize(link_us_.size());
}

void NetworkSolver::solve(std::span<Lanes> values) {
  for (const FixedStep& step : fixed_) {
    const Lanes& current = values[step.node];
    values[step.first] += step.first_share * current;
    values[step.second] += step.second_share * current;
  }
  for (std::size_t link = 0; link < links_.size(); ++link) {
    links_[link].setConstant(link_us_[link]);
  }
  for (std::size_t place = 0; place < live_.size(); ++place) {
    const LiveStep& step = live_[place];
    const Lanes resistance = 1 / (diagonal_us_[place] + added_us_[place]);
    resistances_[place] = resistance;
    added_us_[place].setZero();
    for (const Neighbour& neighbour : step.neighbours) {
      const Lanes share = links_[neighbour.link] * resistance;
      values[neighbour.node] += share * values[step.node];
      added_us_[neighbour.place] -= share * links_[neighbour.link];
    }
    for (const Fill& fill : step.fills) {
      links_[fill.target] += links_[fill.first] * links_[fill.second] * resistance;
    }
  }
  for (std::size_t place = live_.size(); place-- > 0;) {
    Lanes& value = values[live_[place].node];
    for (const Neighbour& neighbour : live_[place].neighbours) {
      value += links_[neighbour.link] * values[neighbour.node];
    }
    value *= resistances_[place];
  }
  for (auto step = fixed_.rbegin(); step != fixed_.rend(); ++step) {
    values[step->node] = step->resistance * values[step->node] +
                         step->first_share * values[step->first] +
                         step->second_share * values[step->second];
  }
}

}  // namespace avisim

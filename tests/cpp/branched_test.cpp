#include "engines/branched.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "cable/elimination.hpp"

namespace avisim {
namespace {

Cable cylinder(double length_um, double diam_um, std::size_t parent, std::size_t nseg) {
  return {{0, length_um}, {diam_um, diam_um}, parent, parent == 0 ? 0.5 : 1, nseg, 1e-4};
}

/// A soma with a fork, whose two ends are joined to each other and to the trunk.
CableTree looped() {
  CableTree tree{.cables = {cylinder(20, 20, 0, 1), cylinder(100, 1, 0, 4), cylinder(80, 0.5, 1, 3),
                            cylinder(60, 0.3, 1, 3), cylinder(50, 0.4, 2, 2)},
                 .loops = {{{2, 1}, {3, 1}}, {{4, 1}, {0, 1}}},
                 .ra = 150};
  tree.cables[0].parent_x = 0;
  return tree;
}

TEST(Elimination, GivesTheResistancesOfThePassiveSolver) {
  const CableTree tree = looped();
  const std::vector<CablePlace> places = {{3, 0.5}, {0, 0.5}, {4, 0.9}};
  const Network network(tree.cables, tree.loops, tree.ra, tree.cm);
  const Elimination order(network, {});
  ASSERT_FALSE(order.fills.empty());
  std::vector<double> leaks_us(order.steps.size());
  std::vector<double> currents_na(order.steps.size());
  for (std::size_t node = 0; node < leaks_us.size(); ++node) {
    leaks_us[node] = network.leak_us[order.steps[node].network_node];
  }
  currents_na[order.number_of[network.node_at(places[0])]] = 1;
  const std::vector<double> v_mv = order.solve(leaks_us, currents_na);
  const Matrix expected = resistances_mohm(tree, places);
  for (std::size_t i = 0; i < places.size(); ++i) {
    EXPECT_NEAR(v_mv[order.number_of[network.node_at(places[i])]], expected(0, i), 1e-6);
  }
}

TEST(Branched, ALeakyCellWithLoopsSettlesAtItsResistances) {
  const std::vector<CablePlace> places = {{0, 0.5}, {3, 1}};
  const Body body{.tree = looped(),
                  .densities = std::vector<RelativeDensities>(13, {1, 0, 0, 0, 0, 0}),
                  .soma = places[0],
                  .recorded = {places[1]}};
  // 6 nS in 60 pF are the tree's own 1e-4 S/cm².
  const Trials trials{.cells = {{.g_l = 6}, {.g_l = 6, .e_l = -60}},
                      .cell_of_trial = {1, 0, 1},
                      .current_pa = [](std::size_t) { return std::vector<double>{5}; },
                      .frame_ms = 150,
                      .describe = {}};
  const auto results = simulate_branched(body, trials, {{2, 2}}, {.record_voltage = true});
  const Matrix expected = resistances_mohm(body.tree, places);
  for (std::size_t trial = 0; trial < results.size(); ++trial) {
    const double rest_mv = trials.cells[trials.cell_of_trial[trial]].e_l;
    EXPECT_NEAR(results[trial].soma.voltage_mv.back(), rest_mv + 0.01 * expected(0, 0), 1e-3);
    EXPECT_NEAR(results[trial].voltages_mv[0].back(), rest_mv + 0.01 * expected(0, 1), 1e-3);
  }
}

TEST(Branched, SynapsesGetSpikesAtTheRateOfThePositiveCurrent) {
  const Trials trials{.cells = {{}},
                      .cell_of_trial = {0},
                      .current_pa = [](std::size_t) { return std::vector<double>{-50, 200, 0}; },
                      .frame_ms = 100,
                      .describe = {}};
  const Delivery delivery{.scale_of_cell = {0}, .hz_per_pa = 2};
  const BodyInput input = input_of(trials, 0, delivery, 100);
  double count = 0;
  for (const std::vector<double>& train : input.spikes_ms) {
    count += static_cast<double>(train.size());
    EXPECT_GE(train.front(), 100);
    EXPECT_LE(train.back(), 200);
  }
  EXPECT_NEAR(count, 4000, 4 * std::sqrt(4000));

  const Body body{.tree = looped(),
                  .densities = std::vector<RelativeDensities>(13, {1, 1, 1, 1, 1, 1}),
                  .soma = {0, 0.5},
                  .synapses = {{{2, 0.5}, 1e-3, 1e-3}, {{2, 0.5}, 0, 1e-3}}};
  const auto spikes_ms = simulate_branched(body, trials, delivery, {})[0].soma.spikes_ms;
  ASSERT_FALSE(spikes_ms.empty());
  EXPECT_GT(spikes_ms.front(), 100);
}

}  // namespace
}  // namespace avisim

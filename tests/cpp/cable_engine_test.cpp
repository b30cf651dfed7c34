#include "engines/cable_engine.hpp"

#include <gtest/gtest.h>

#include <Eigen/Dense>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "avisim/core/error.hpp"
#include "avisim/engines/simulate_cell.hpp"
#include "cable/network.hpp"
#include "engines/poisson_input.hpp"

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

CableCell painted_with(const CableTree& tree, const std::vector<std::string>& names) {
  CableCell cell{.tree = tree};
  std::vector<std::size_t> all(tree.cables.size());
  std::iota(all.begin(), all.end(), 0);
  for (const std::string& name : names) {
    cell.painted.push_back({built_in_mechanism(name), all});
  }
  return cell;
}

CellTrials steady_trials(double current_pa, double duration_ms) {
  return {.variant_of_trial = {0},
          .input = [current_pa](std::size_t) { return CellInput{{current_pa}}; },
          .frame_ms = duration_ms};
}

TEST(Elimination, GivesTheResistancesOfADenseSolver) {
  const std::vector<CablePlace> places = {{3, 0.5}, {0, 0.5}, {4, 0.9}};
  const Network network(looped());
  const auto index = [](std::size_t node) { return static_cast<Eigen::Index>(node); };
  Eigen::MatrixXd g =
      Eigen::VectorXd::Map(network.leak_us.data(), index(network.size())).asDiagonal();
  for (const Network::Link& link : network.links) {
    for (const auto& [from, to] : {std::pair(link.first, link.second), {link.second, link.first}}) {
      g(index(from), index(from)) += link.g_us;
      g(index(from), index(to)) -= link.g_us;
    }
  }
  // A node that a loop has merged into another is joined to nothing.
  g.diagonal() = (g.diagonal().array() == 0).select(1, g.diagonal());
  const Eigen::MatrixXd expected = g.inverse();
  const Matrix found = resistances_mohm(looped(), places);
  for (std::size_t i = 0; i < places.size(); ++i) {
    EXPECT_NEAR(found(0, i),
                expected(index(network.node_at(places[0])), index(network.node_at(places[i]))),
                1e-6);
  }
}

TEST(CableEngine, ALeakyCellWithLoopsSettlesAtItsResistances) {
  const CableCell cell = painted_with(looped(), {"pas"});
  CellTrials trials = steady_trials(10, 150);
  trials.variants = {{}, {{"e_pas", {-60}}, {"Ra", {2}, nullptr, true}}};
  trials.variant_of_trial = {1, 0, 1};
  trials.recorded = {{3, 1}};
  const auto results = simulate_cell(cell, trials, {.record_voltage = true});
  for (std::size_t trial = 0; trial < results.size(); ++trial) {
    CableTree tree = cell.tree;
    const bool is_changed = trials.variant_of_trial[trial] == 1;
    tree.ra *= is_changed ? 2 : 1;
    const Matrix mohm = resistances_mohm(tree, std::vector{cell.soma, trials.recorded[0]});
    const double rest_mv = is_changed ? -60 : -65;
    EXPECT_NEAR(results[trial].soma.voltage_mv.front(), rest_mv, 1e-4);
    EXPECT_NEAR(results[trial].soma.voltage_mv.back(), rest_mv + 0.01 * mohm(0, 0), 1e-3);
    EXPECT_NEAR(results[trial].voltages_mv[0].back(), rest_mv + 0.01 * mohm(0, 1), 1e-3);
  }
}

TEST(CableEngine, AFirstOrderStepReportsTheCurrentAtItsStart) {
  CableCell cell = painted_with(looped(), {"pas"});
  cell.synapses = {{built_in_mechanism("ExpSyn"), {1, 0.4}}};
  const CellTrials trials{.variants = {{{"ExpSyn.tau", {2}}}},
                          .variant_of_trial = {0},
                          .input = [](std::size_t) { return CellInput{{0}, {{1}}}; },
                          .frame_ms = 4,
                          .connections = {{0, 0.01}},
                          .recorded = {{1, 0.4}},
                          .probes = {{"i_syn", {}, {0}}}};
  CellResult found;
  run_cell(cell, trials, {.record_voltage = true, .sample_ms = 0.1, .dt_ms = 0.1},
           {.first_order = true}, [&](std::size_t, CellResult each) { found = std::move(each); },
           {});
  ASSERT_EQ(found.probed.at(0).size(), 41U);
  for (std::size_t step = 0; step < 40; ++step) {
    const double g_us = step < 10 ? 0 : 0.01 * std::exp(-0.05 * static_cast<double>(step - 10));
    EXPECT_NEAR(found.probed[0][step + 1], g_us * found.voltages_mv[0][step], 1e-5) << step;
  }
}

TEST(CableEngine, UnfedBranchesThatAreEliminatedOnceLoadTheCellAsUsual) {
  CableTree tree = looped();
  tree.cables.push_back(cylinder(300, 2, 0, 9));
  tree.cables.push_back(cylinder(200, 1, 5, 7));
  CableCell cell = painted_with(tree, {"pas"});
  cell.synapses = {{built_in_mechanism("ExpSyn"), {2, 0.4}}};
  // Some lanes take a second trial. With two variants, every step eliminates every node.
  CellTrials trials{.variant_of_trial = std::vector<std::size_t>(20),
                    .input = [](std::size_t) { return CellInput{{20}, {{1}}}; },
                    .frame_ms = 10,
                    .connections = {{0, 0.01}}};
  const auto voltages_with = [&](std::size_t n_variants) {
    trials.variants.resize(n_variants);
    std::vector<std::vector<double>> found(trials.variant_of_trial.size());
    run_cell(cell, trials, {.record_voltage = true, .sample_ms = 0.1, .dt_ms = 0.1},
             {.first_order = true},
             [&](std::size_t trial, CellResult each) {
               found[trial].assign(each.soma.voltage_mv.begin(), each.soma.voltage_mv.end());
             },
             {.threads = 1});
    return found;
  };
  const std::vector<double> usual = voltages_with(2).front();
  ASSERT_GT(usual.back() - usual.front(), 1);
  for (const std::vector<double>& found : voltages_with(1)) {
    for (std::size_t step = 0; step < usual.size(); ++step) {
      EXPECT_NEAR(found.at(step), usual[step], 1e-4) << step;
    }
  }
}

TEST(CableEngine, AProbeOfWhatIsNotThereIsRefused) {
  const CableCell cell = painted_with(looped(), {"pas"});
  CellTrials trials = steady_trials(0, 1);
  for (const CellProbe& probe : {CellProbe{"cai"}, {"i_syn"}, {"i_syn", {}, {0}}, {"v", {9, 0}}}) {
    trials.probes = {probe};
    EXPECT_THROW(simulate_cell(cell, trials), InputError) << probe.name;
  }
}

TEST(CableEngine, OurMechanismsFireAsTheCMCellsEquationsDo) {
  const CMCell tonic = CMCell::tonic();
  const double size_um = std::sqrt(100 * tonic.c_m / std::numbers::pi);
  CableTree tree{
      .cables = {{{0, size_um}, {size_um, size_um}, 0, 0, 1, 1e-3 * tonic.g_l / tonic.c_m}},
      .e_pas = tonic.e_l};
  CableCell cell = painted_with(tree, {"pas", "avi_na", "avi_kht", "avi_ka", "avi_ih"});
  cell.values = {{"ena", {tonic.e_na}}, {"ek", {tonic.e_k}}};
  const auto found = simulate_cell(cell, steady_trials(80, 150))[0].soma.spikes_ms;
  const auto current = [](std::size_t) { return std::vector<double>{80}; };
  const auto expected = simulate_odeint({{tonic}, {0}, current, 150, {}})[0].spikes_ms;
  ASSERT_EQ(found.size(), expected.size());
  ASSERT_GT(found.size(), 2U);
  for (std::size_t i = 0; i < found.size(); ++i) {
    EXPECT_NEAR(found[i], expected[i], 0.05);
  }
}

TEST(CableEngine, AWeakSynapseGivesTheClosedForm) {
  CableCell cell = painted_with({.cables = {cylinder(20, 20, 0, 1)}}, {"pas"});
  cell.tree.cables[0].parent_x = 0;
  cell.synapses = {{built_in_mechanism("ExpSyn"), {0, 0.5}}};
  cell.values["ExpSyn.tau"] = {2};
  const std::vector<double> spikes_ms = {3.21, 3.25, 11};
  const CellTrials trials{.variant_of_trial = {0},
                          .input = [&](std::size_t) { return CellInput{{0}, {spikes_ms}}; },
                          .frame_ms = 30,
                          .connections = {{0, 1e-6}}};
  const auto v_mv =
      simulate_cell(cell, trials, {.record_voltage = true, .sample_ms = 5})[0].soma.voltage_mv;
  const double c_nf = 1e-5 * 400 * std::numbers::pi;
  for (std::size_t i = 0; i < v_mv.size(); ++i) {
    double expected_mv = 0;
    for (const double time_ms : spikes_ms) {
      const double since_ms = std::max(5 * static_cast<double>(i) - time_ms, 0.0);
      expected_mv += 65e-6 / c_nf * 2.5 * (std::exp(-since_ms / 10) - std::exp(-since_ms / 2));
    }
    EXPECT_NEAR(v_mv[i] + 65, expected_mv, 1e-4);
  }
}

TEST(CableEngine, PoissonInputOnABranchedCellWithChannelsMakesItFire) {
  const std::vector<double> drive_pa = {-50, 200, 0};
  const auto trains = poisson_trains(drive_pa, 100, 2, 100, 0, "trial");
  double count = 0;
  for (const std::vector<double>& train : trains) {
    count += static_cast<double>(train.size());
    EXPECT_GE(train.front(), 100);
    EXPECT_LE(train.back(), 200);
  }
  EXPECT_NEAR(count, 4000, 4 * std::sqrt(4000));

  CableCell cell = painted_with(looped(), {"pas", "hh"});
  cell.synapses = {{built_in_mechanism("Exp2Syn"), {1, 0.5}},
                   {built_in_mechanism("AviNMDA"), {1, 0.5}}};
  const CellTrials trials{
      .variant_of_trial = {0},
      .input = [&](std::size_t) { return CellInput{{0}, {trains[0], trains[1], trains[2]}}; },
      .frame_ms = 150,
      .connections = {{0, 3e-3}, {1, 1e-3}, {1, 1e-3}}};
  const auto spikes_ms = simulate_cell(cell, trials)[0].soma.spikes_ms;
  ASSERT_FALSE(spikes_ms.empty());
  EXPECT_GT(spikes_ms.front(), 100);
}

TEST(CableEngine, BadInputIsRefused) {
  const std::vector<std::function<void(CableCell&, CellTrials&)>> faults{
      [](CableCell& cell, CellTrials&) { cell.painted.erase(cell.painted.begin()); },
      [](CableCell& cell, CellTrials&) { cell.painted[1].cables = {9}; },
      [](CableCell& cell, CellTrials&) { cell.painted.push_back(cell.painted[1]); },
      [](CableCell& cell, CellTrials&) {
        cell.painted[1].mechanism = built_in_mechanism("ExpSyn");
      },
      [](CableCell& cell, CellTrials&) { cell.values["gbar_kdr"] = {1}; },
      [](CableCell& cell, CellTrials&) { cell.values["gnabar_hh"] = {1, 2}; },
      [](CableCell& cell, CellTrials&) { cell.values["gnabar_hh"] = {NAN}; },
      [](CableCell& cell, CellTrials&) { cell.values["cm"] = {-1}; },
      [](CableCell& cell, CellTrials&) { cell.soma.cable = 9; },
      [](CableCell&, CellTrials& trials) { trials.variant_of_trial = {1}; },
      [](CableCell&, CellTrials& trials) { trials.connections = {{0, 1}}; },
      [](CableCell&, CellTrials& trials) { trials.input = {}; },
      [](CableCell&, CellTrials& trials) { trials = steady_trials(1e9, 1); }};
  for (std::size_t i = 0; i < faults.size(); ++i) {
    CableCell cell = painted_with(looped(), {"pas", "hh"});
    CellTrials trials = steady_trials(0, 1);
    faults[i](cell, trials);
    EXPECT_THROW(simulate_cell(cell, trials), InputError) << "fault " << i;
  }
  EXPECT_THROW(built_in_mechanism("kdr"), InputError);
}

}  // namespace
}  // namespace avisim

#include "avisim/cable/cable.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>

#include "avisim/core/error.hpp"
#include "cable/mesh.hpp"

namespace avisim {
namespace {

using std::numbers::pi;

constexpr double kRa = 100;
constexpr double kLeak = 0.001;
constexpr double kRestMv = -70;
/// The membrane's time constant, at 1 µF/cm².
constexpr double kTauMs = 1;

Cable cylinder(double length_um, double diam_um, std::size_t nseg) {
  return {.arc_um = {0, length_um}, .diam_um = {diam_um, diam_um}, .nseg = nseg, .g_pas = kLeak};
}

CableTree tree_of(std::vector<Cable> cables) {
  return {.cables = std::move(cables), .ra = kRa, .e_pas = kRestMv};
}

/// The length constant of a cylinder 1 µm wide.
double lambda_um() { return 1e4 * std::sqrt(1e-4 / (4 * kRa * kLeak)); }

/// The input resistance of such a cylinder, whose far end is sealed.
double sealed_mohm(double length_um) {
  return 0.04 * kRa * lambda_um() / pi / std::tanh(length_um / lambda_um());
}

double input_mohm(const CableTree& tree) {
  return resistances_mohm(tree, std::vector<CablePlace>{{0, 0}})(0, 0);
}

TEST(Cable, AFiniteCableHasItsInputAndTransferResistance) {
  const Matrix found =
      resistances_mohm(tree_of({cylinder(300, 1, 201)}), std::vector<CablePlace>{{0, 0}, {0, 1}});
  EXPECT_NEAR(found(0, 0), sealed_mohm(300), 0.01);
  EXPECT_NEAR(found(0, 1), sealed_mohm(300) / std::cosh(300 / lambda_um()), 0.01);
  EXPECT_NEAR(found(1, 0), found(0, 1), 1e-9);
}

TEST(Cable, ARingIsTwoSealedHalvesInParallel) {
  CableTree ring = tree_of({cylinder(300, 1, 201)});
  ring.loops.emplace_back(CablePlace{0, 0}, CablePlace{0, 1});
  EXPECT_NEAR(input_mohm(ring), sealed_mohm(150) / 2, 0.01);
  const CableRun run{.dt_ms = 0.1,
                     .n_steps = 300,
                     .inputs = {{.place = {0, 0}, .current_pa = std::vector(300, 100.0)}},
                     .recorded = {{0, 1}}};
  EXPECT_NEAR(simulate_cable(ring, run).voltage_mv(0, 300), kRestMv + 0.1 * sealed_mohm(150) / 2,
              0.001);
}

TEST(Cable, BranchesThatKeepRallsRuleActAsOneCylinder) {
  const double diam_um = std::pow(0.5, 2.0 / 3);
  Cable branch = cylinder(200 * std::sqrt(diam_um), diam_um, 151);
  branch.parent_x = 1;
  EXPECT_NEAR(input_mohm(tree_of({cylinder(100, 1, 101), branch, branch})), sealed_mohm(300), 0.01);
}

TEST(Cable, AStepOfCurrentFollowsRallsSeries) {
  constexpr std::size_t kSteps = 3000;
  const CableRun run{.dt_ms = 0.001,
                     .n_steps = kSteps,
                     .inputs = {{.place = {0, 0}, .current_pa = std::vector(kSteps, 100.0)}},
                     .recorded = {{0, 0}, {0, 1}}};
  const Matrix mv = simulate_cable(tree_of({cylinder(300, 1, 101)}), run).voltage_mv;
  ASSERT_EQ(mv.cols, kSteps + 1);
  EXPECT_EQ(mv(0, 0), kRestMv);
  const double length = 300 / lambda_um();
  const double unbounded_mv = 0.1 * sealed_mohm(1e9);
  for (const std::size_t end : {0U, 1U}) {
    const auto x = static_cast<double>(end);
    for (const std::size_t step : {200U, 1000U, 3000U}) {
      double share = std::cosh(length * (1 - x)) / std::sinh(length);
      for (int n = 0; n < 20; ++n) {
        const double rate = 1 + std::pow(n * pi / length, 2);
        share -= (n == 0 ? 1 : 2) * std::cos(n * pi * x) / (length * rate) *
                 std::exp(-rate * static_cast<double>(step) * run.dt_ms / kTauMs);
      }
      EXPECT_NEAR(mv(end, step), kRestMv + unbounded_mv * share, 0.02);
    }
  }
}

TEST(Cable, ConductancesAtOnePlaceAddAndShortenTheTimeConstant) {
  constexpr std::size_t kSteps = 2000;
  const double leak_ns = 10 * kLeak * pi * 400;
  const std::vector g_ns(kSteps, leak_ns);
  const CableRun run{.dt_ms = 0.0005,
                     .n_steps = kSteps,
                     .inputs = {{.place = {0, 0.5}, .conductance_ns = g_ns, .reversal_mv = 10},
                                {.place = {0, 0.5}, .conductance_ns = g_ns, .reversal_mv = -90}},
                     .recorded = {{0, 0.5}}};
  const Matrix mv = simulate_cable(tree_of({cylinder(20, 20, 1)}), run).voltage_mv;
  const double steady_mv = (kRestMv + 10 - 90) / 3;
  for (const std::size_t step : {500U, 2000U}) {
    const double left = std::exp(-3 * static_cast<double>(step) * run.dt_ms / kTauMs);
    EXPECT_NEAR(mv(0, step), steady_mv + (kRestMv - steady_mv) * left, 0.01);
  }
}

Section cone(double length_um, double first_um, double last_um, std::optional<Site> parent) {
  Section section{Matrix(2, 4), {0, length_um}, parent, kLeak};
  section.points.values = {0, 0, 0, first_um, length_um, 0, 0, last_um};
  return section;
}

TEST(Mesh, CutsAtAMarkAndAtEachTurnOnItsWayToTheRoot) {
  const std::vector sections = {cone(100, 4, 2, {}), cone(50, 1, 1, Site{0, 0.25}),
                                cone(50, 1, 1, Site{0, 0.625})};
  const Mesh mesh(sections, std::vector<Site>{{1, 0.4}}, {kRa, 1, 0.1});
  ASSERT_EQ(mesh.cables.size(), 5U);
  EXPECT_EQ(mesh.cables[0].diam_um, (std::vector{4.0, 3.5}));
  EXPECT_EQ(mesh.cables[1].arc_um, (std::vector{0.0, 75.0}));
  EXPECT_EQ(mesh.cables[2].arc_um, (std::vector{0.0, 20.0}));
  const auto parent_of = [&](std::size_t cable) {
    return std::pair(static_cast<double>(mesh.cables[cable].parent), mesh.cables[cable].parent_x);
  };
  EXPECT_EQ(parent_of(2), std::pair(0.0, 1.0));
  EXPECT_EQ(parent_of(3), std::pair(2.0, 1.0));
  // Nothing is marked on the last branch, so it does not cut its parent.
  EXPECT_EQ(parent_of(4), std::pair(1.0, 0.5));
}

TEST(Cable, BadInputIsRefused) {
  const std::vector<std::function<void(CableTree&, CableRun&)>> faults{
      [](CableTree& tree, CableRun&) { tree.cables.clear(); },
      [](CableTree& tree, CableRun&) { tree.cables[0].arc_um = {5, 10}; },
      [](CableTree& tree, CableRun&) { tree.cables[0].diam_um = {1}; },
      [](CableTree& tree, CableRun&) { tree.cables[0].nseg = 0; },
      [](CableTree& tree, CableRun&) { tree.cables[0].g_pas = 0; },
      [](CableTree& tree, CableRun&) { tree.cables[1].parent = 1; },
      [](CableTree& tree, CableRun&) {
        tree.loops.emplace_back(CablePlace{0, 0}, CablePlace{2, 0});
      },
      [](CableTree& tree, CableRun&) { tree.e_pas = std::nan(""); },
      [](CableTree&, CableRun& run) { run.dt_ms = 0; },
      [](CableTree&, CableRun& run) { run.recorded.clear(); },
      [](CableTree&, CableRun& run) { run.inputs[0].place.x = 1.5; },
      [](CableTree&, CableRun& run) { run.inputs[0].current_pa = {1}; },
      [](CableTree&, CableRun& run) { run.inputs[0].conductance_ns = {1, -1}; }};
  const CableTree good_tree = tree_of({cylinder(10, 1, 1), cylinder(10, 1, 1)});
  const CableRun good_run{.n_steps = 2, .inputs = {{.place = {1, 1}}}, .recorded = {{0, 0}}};
  EXPECT_EQ(simulate_cable(good_tree, good_run).voltage_mv(0, 2), kRestMv);
  for (std::size_t i = 0; i < faults.size(); ++i) {
    CableTree tree = good_tree;
    CableRun run = good_run;
    faults[i](tree, run);
    EXPECT_THROW(simulate_cable(tree, run), InputError) << "fault " << i;
  }
}

}  // namespace
}  // namespace avisim

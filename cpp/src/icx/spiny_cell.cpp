#include "icx/spiny_cell.hpp"

#include "core/random.hpp"
#include "core/require.hpp"

namespace avisim {
namespace {

/// Number i of n places that reach from end to end.
double spread(std::uint32_t i, std::uint32_t n) { return n > 1 ? i / (n - 1.0) : 0.5; }

}  // namespace

void SpinyCell::validate() const {
  require_within("soma_length (um)", soma_length, 0.1, 1000);
  require_within("soma_diam (um)", soma_diam, 0.1, 1000);
  require_within("n_dendrites", n_dendrites, 1, 1000);
  require_within("dendrite_length (um)", dendrite_length, 0.1, 10000);
  require_within("dendrite_diam (um)", dendrite_diam, 0.01, 100);
  require_within("n_spines", n_spines, 0, 100000);
  require_within("n_soma_spines", n_soma_spines, 0, 100000);
  require_within("spine_length (um)", spine_length, 0.01, 10000);
  require_within("spine_diam (um)", spine_diam, 0.005, 100);
  require_within("jitter", jitter, 0, 0.9);
  require_within("g_pas (S/cm2)", g_pas, 1e-8, 1);
  require_within("g_pas_soma (S/cm2)", g_pas_soma.value_or(g_pas), 1e-8, 1);
  require_within("g_pas_dendrite (S/cm2)", g_pas_dendrite.value_or(g_pas), 1e-8, 1);
  require_within("g_pas_spine (S/cm2)", g_pas_spine.value_or(g_pas), 1e-8, 1);
  require_within("e_pas (mV)", e_pas, -150, 50);
  require_within("ra (ohm cm)", ra, 1, 10000);
  require_within("cm (uF/cm2)", cm, 0.01, 100);
}

std::pair<double, double> SpinyCell::spine_size(std::uint32_t spine) const {
  RandomStream random(seed, Purpose::spine_sizes, {spine});
  const double length = spine_length * random.uniform(1 - jitter, 1 + jitter);
  return {length, spine_diam * random.uniform(1 - jitter, 1 + jitter)};
}

std::vector<SpinyCell::Cylinder> SpinyCell::cylinders() const {
  validate();
  std::vector<Cylinder> all{{0, 0, soma_length, soma_diam, g_pas_soma.value_or(g_pas)}};
  for (std::uint32_t i = 0; i < n_dendrites; ++i) {
    all.push_back({0, i < n_dendrites / 2 ? 1.0 : 0.0, dendrite_length, dendrite_diam,
                   g_pas_dendrite.value_or(g_pas)});
  }
  // The authors' stride of 3 would leave dendrites bare if it divided their number.
  const std::uint32_t stride = n_dendrites % 3 == 0 ? 1 : 3;
  for (std::uint32_t i = 0; i < n_spines + n_soma_spines; ++i) {
    const auto [length, diam] = spine_size(i);
    const bool on_soma = i >= n_spines;
    all.push_back({on_soma ? 0 : 1 + stride * i % n_dendrites,
                   on_soma ? spread(i - n_spines, n_soma_spines) : spread(i, n_spines), length,
                   diam, g_pas_spine.value_or(g_pas)});
  }
  return all;
}

}  // namespace avisim

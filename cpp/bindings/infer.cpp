#include "infer/cascade.hpp"
#include "stimuli.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using namespace infer;

std::vector<Matrix> matrices_of(const std::vector<Input2d>& arrays) {
  std::vector<Matrix> matrices(arrays.size());
  std::ranges::transform(arrays, matrices.begin(), matrix_of);
  return matrices;
}

std::span<const double> row_of(const Input2d& array, std::size_t row) {
  return {array.data() + row * array.shape(1), array.shape(1)};
}

/// A row of `others` has a sketch's last three fields.
nb::object correlations(const Recording& self, const Input2d& spectral, const Input2d& temporal,
                        const Input2d& others, unsigned threads) {
  std::vector<Sketch> sketches(others.shape(0));
  for (std::size_t i = 0; i < sketches.size(); ++i) {
    sketches[i] = {row_of(spectral, i), row_of(temporal, i), others(i, 0), others(i, 1),
                   others(i, 2)};
  }
  const RunControl control = run_control(threads);
  return to_numpy(without_gil([&] { return self.correlations(sketches, control); }));
}

/// A row of `others` has the SD and the noise, and then the capacitance and the conductances.
nb::tuple compare(const Recording& self, const std::vector<Input2d>& parts, const Input2d& weights,
                  const Input2d& others, nb::handle base, std::uint32_t round, unsigned threads) {
  std::vector<Candidate> candidates(others.shape(0), {.cell = cell_from(base)});
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    auto& [own_weights, sd_pa, noise, cell] = candidates[i];
    own_weights = row_of(weights, i);
    std::size_t column = 0;
    for (double* field : {&sd_pa, &noise, &cell.c_m, &cell.g_l, &cell.g_na, &cell.g_kht, &cell.g_ka,
                          &cell.g_klt, &cell.g_h, &cell.g_ks}) {
      *field = others(i, column++);
    }
  }
  const RunControl control = run_control(threads);
  Comparison found =
      without_gil([&] { return self.compare(matrices_of(parts), candidates, round, control); });
  return nb::make_tuple(to_numpy(std::move(found.simulated)), to_numpy(std::move(found.recorded)),
                        found.correlation);
}

}  // namespace

void bind_infer(nb::module_& module) {
  nb::class_<Recording>(module, "CascadeData")
      .def("__init__",
           [](Recording* self, const StimulusRows& rows, double frame_ms, nb::handle recipe,
              std::uint64_t seed) {
             new (self) Recording(stimuli_from(rows), frame_ms, recipe_from(recipe).drive, seed);
           })
      .def("n_trials", &Recording::n_trials)
      .def("n_spikes", &Recording::n_spikes)
      .def("drive_sds",
           [](const Recording& self, const std::vector<Input2d>& rfs) {
             return to_numpy(self.drive_sds(matrices_of(rfs)));
           })
      .def("correlations", &correlations)
      .def("compare", &compare);
}

}  // namespace avisim::bindings

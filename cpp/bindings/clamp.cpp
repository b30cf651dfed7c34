#include <nanobind/stl/tuple.h>

#include "clamp/misfit.hpp"
#include "clamp/spikes.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_clamp(nb::module_& module) {
  using namespace clamp;
  using RepeatFields = std::tuple<Input1d, std::vector<Input1d>, double>;
  nb::class_<Target>(module, "ClampTarget")
      .def("__init__",
           [](Target* self, const std::vector<RepeatFields>& groups) {
             std::vector<Repeats> recording;
             recording.reserve(groups.size());
             for (const auto& [current, voltages, sample_ms] : groups) {
               recording.push_back({span_of(current), spans_of(voltages), sample_ms});
             }
             new (self) Target(recording);
           })
      .def("misfits", [](const Target& self, nb::handle base, const Input2d& values,
                         unsigned threads) {
        const CMCell cell = cell_from(base);
        const Matrix rows = matrix_of(values);
        std::vector<Candidate> candidates(rows.rows);
        for (std::size_t i = 0; i < rows.rows; ++i) {
          candidates[i] = candidate_from(cell, rows.row(i));
        }
        const RunControl control = run_control(threads);
        std::vector<double> flat;
        for (const Misfit& each : without_gil([&] { return self.misfits(candidates, control); })) {
          flat.insert(flat.end(), each.begin(), each.end());
        }
        return to_numpy(std::move(flat), {rows.rows, Misfit().size()});
      });
  module.def("candidate_cell", [](nb::handle base, const Input1d& values) {
    return cell_fields(candidate_from(cell_from(base), span_of(values)).cell);
  });
  module.def("spike_shapes", [](const Input1d& voltage_mv, double sample_ms) {
    std::vector<double> flat;
    const std::vector<SpikeShape> found = spike_shapes(span_of(voltage_mv), sample_ms);
    for (const SpikeShape& s : found) {
      flat.insert(flat.end(),
                  {s.time_ms, s.onset_ms, s.onset_mv, s.peak_mv, s.half_width_ms, s.end_ms});
    }
    return to_numpy(std::move(flat), {found.size(), 6});
  });
  module.def("n_coincidences", [](const Input1d& first, const Input1d& second, double window_ms) {
    return n_coincidences(span_of(first), span_of(second), window_ms);
  });
}

}  // namespace avisim::bindings

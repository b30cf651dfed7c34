#include <nanobind/stl/array.h>

#include "core/random.hpp"
#include "core/require.hpp"
#include "core/vectors.hpp"
#include "linear/decompose.hpp"
#include "quadratic/full_fit.hpp"
#include "quadratic/low_rank.hpp"
#include "quadratic/shapes.hpp"
#include "quadratic/shuffle.hpp"
#include "stimuli.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

using namespace quadratic;
using Numbers = std::vector<double>;
using ModelFields = std::tuple<double, Input1d, Input2d>;
using ShapeFields = std::array<double, 8>;

nb::object array_of(const Vector& values) {
  return to_numpy(Numbers(values.begin(), values.end()));
}
RowMatrix rows_of(const Input2d& array) {
  return Eigen::Map<const RowMatrix>(array.data(), to_index(array.shape(0)),
                                     to_index(array.shape(1)));
}

nb::tuple fields_of(const Model& model) {
  return nb::make_tuple(model.a, array_of(model.h), to_numpy(plain(model.j)));
}

Model model_from(const Patches& patches, const ModelFields& fields) {
  Model model{std::get<0>(fields), view(span_of(std::get<1>(fields))),
              rows_of(std::get<2>(fields))};
  require(model.h.size() == patches.size() && model.j.rows() == model.j.cols() &&
              (model.j.size() == 0 || model.j.rows() == patches.size()),
          "the model does not have the patches' ", patches.size(), " dimensions");
  return model;
}

nb::tuple fields_of(const LowRankCandidate& each) {
  return nb::make_tuple(each.smoothness, each.strength, each.rank, each.gain);
}

void bind_patches(nb::module_& module) {
  module.attr("QUADRATIC_FOLDS") = kFolds;
  nb::class_<Patches>(module, "Patches")
      .def("__init__",
           [](Patches* self, const StimulusRows& rows, double frame_ms, std::size_t n_lags,
              const Numbers& means, const Numbers& scales) {
             new (self) Patches(stimuli_from(rows), frame_ms, n_lags, means, scales);
           })
      .def_ro("n_crowded", &Patches::n_crowded)
      .def("scaling",
           [](const Patches& self) {
             return nb::make_tuple(array_of(self.means), array_of(self.scales));
           })
      .def("counts",
           [](const Patches& self) {
             return nb::make_tuple(array_of(self.counts.spikes), array_of(self.counts.trials));
           })
      .def("logits",
           [](const Patches& self, const ModelFields& model) {
             return array_of(logits_of(self, model_from(self, model)));
           })
      .def("cost",
           [](const Patches& self, const ModelFields& model) {
             return self.counts.cost(logits_of(self, model_from(self, model)));
           })
      .def("gradient",
           [](const Patches& self, const ModelFields& model) {
             return fields_of(gradient_of(self, model_from(self, model)));
           })
      .def("low_rank_cost",
           [](const Patches& self, const Numbers& signs, const Numbers& x) {
             const auto [cost, gradient] = low_rank_cost(self, view(signs), view(x));
             return nb::make_tuple(cost, array_of(gradient));
           })
      .def("fit_to_convergence",
           [](const Patches& self) { return fields_of(fit_to_convergence(self)); })
      .def(
          "fit_stopped_early",
          [](const Patches& self, double shift, unsigned threads, nb::handle progress) {
            require_within("the shift", shift, 0, 1);
            const Counts counts = self.counts.shifted(
                static_cast<Index>(shift * static_cast<double>(self.n_frames())));
            const RunControl control = run_control(threads, progress);
            return fields_of(without_gil([&] { return fit_stopped_early(self, counts, control); }));
          })
      .def("fit_low_rank",
           [](const Patches& self, const Numbers& smoothnesses, const Numbers& strengths,
              Index most_rank, unsigned threads, nb::handle progress) {
             const RunControl control = run_control(threads, progress);
             const LowRankFit fit = without_gil(
                 [&] { return fit_low_rank(self, smoothnesses, strengths, most_rank, control); });
             nb::list candidates;
             for (const LowRankCandidate& each : fit.candidates) {
               candidates.append(fields_of(each));
             }
             return nb::make_tuple(fields_of(fit.model), fields_of(fit.linear),
                                   fields_of(fit.chosen), candidates);
           });
}

Shape shape_from(const ShapeFields& f) { return {f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7]}; }

void bind_features(nb::module_& module) {
  module.def("spectrum", [](const Input2d& symmetric, nb::handle progress) {
    const RunControl control = run_control(1, progress);
    const Spectrum found = without_gil([&] { return spectrum_of(rows_of(symmetric), control); });
    return nb::make_tuple(array_of(found.values), to_numpy(plain(found.vectors)));
  });
  module.def("spectral_radius", [](const Input2d& j) { return spectral_radius(rows_of(j)); });
  module.def("shuffled_radii", [](const Input2d& j, std::uint32_t n, std::uint64_t seed,
                                  unsigned threads, nb::handle progress) {
    const RunControl control = run_control(threads, progress);
    return to_numpy(without_gil([&] { return shuffled_radii(rows_of(j), n, seed, control); }));
  });
  module.def("uniforms",
             [](std::size_t n, std::uint64_t seed, std::uint32_t stream, std::uint32_t trial) {
               RandomStream random(seed, Purpose::model_spikes, {stream, trial, 1});
               Numbers values(n);
               std::ranges::generate(values, [&] { return random.uniform(); });
               return to_numpy(std::move(values));
             });
  module.def("fit_shapes", [](const Input2d& vectors, const Numbers& values, Index n_bands,
                              Index n_lags, std::uint64_t seed) {
    const RunControl control = run_control(1);
    const ShapeFit fit = without_gil([&] {
      return fit_shapes(rows_of(vectors), view(values), {n_bands, n_lags}, seed, control);
    });
    nb::list shapes;
    for (const Shape& s : fit.shapes) {
      shapes.append(
          ShapeFields{s.onset, s.order, s.decay, s.cycles, s.phase, s.band, s.band_sd, s.weight});
    }
    return nb::make_tuple(shapes, fit.error);
  });
  module.def("sample_shape", [](const ShapeFields& fields, Index n_bands, Index n_lags) {
    const Shape shape = shape_from(fields);
    return nb::make_tuple(to_numpy(plain(sampled(shape, {n_bands, n_lags}))),
                          orientation_deg(shape, {n_bands, n_lags}));
  });
  module.def("relate_shapes",
             [](const ShapeFields& first, const ShapeFields& second, Index n_bands, Index n_lags) {
               const auto [overlap, coherence, phase_deg] =
                   relation_of(shape_from(first), shape_from(second), {n_bands, n_lags});
               return nb::make_tuple(overlap, coherence, phase_deg);
             });
}

}  // namespace

void bind_quadratic(nb::module_& module) {
  bind_patches(module);
  bind_features(module);
}

}  // namespace avisim::bindings

#include <nanobind/stl/array.h>

#include "core/random.hpp"
#include "core/require.hpp"
#include "core/vectors.hpp"
#include "quadratic/checked.hpp"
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

Output<> array_of(const Vector& values) { return to_numpy(Numbers(values.begin(), values.end())); }
RowMatrix rows_of(const Input2d& array) {
  return Eigen::Map<const RowMatrix>(array.data(), to_index(array.shape(0)),
                                     to_index(array.shape(1)));
}

auto fields_of(const Model& model) {
  return std::tuple(model.a, array_of(model.h), to_numpy(plain(model.j)));
}

Model model_from(const Patches& patches, const ModelFields& fields) {
  Model model{std::get<0>(fields), view(span_of(std::get<1>(fields))),
              rows_of(std::get<2>(fields))};
  require(model.h.size() == patches.size() && model.j.rows() == model.j.cols() &&
              (model.j.size() == 0 || model.j.rows() == patches.size()),
          "the model does not have the patches' ", patches.size(), " dimensions");
  return model;
}

auto fields_of(const LowRankCandidate& each) {
  return std::tuple(each.smoothness, each.strength, each.rank, each.gain);
}

/// The workers on their own, for tests and benchmarks.
void bind_patches(nb::module_& module) {
  nb::class_<Patches>(module, "Patches")
      .def(
          "__init__",
          [](Patches* self, const StimulusRows& rows, double frame_ms, std::size_t n_lags,
             const Numbers& means, const Numbers& scales) {
            new (self) Patches(stimuli_from(rows), frame_ms, n_lags, means, scales);
          },
          "rows"_a, "frame_ms"_a, "n_lags"_a, "means"_a, "scales"_a)
      .def("counts",
           [](const Patches& self) {
             return std::tuple(array_of(self.counts.spikes), array_of(self.counts.trials));
           })
      .def(
          "cost",
          [](const Patches& self, const ModelFields& model) {
            return self.counts.cost(logits_of(self, model_from(self, model)));
          },
          "model"_a)
      .def(
          "gradient",
          [](const Patches& self, const ModelFields& model) {
            return fields_of(gradient_of(self, model_from(self, model)));
          },
          "model"_a)
      .def(
          "low_rank_cost",
          [](const Patches& self, const Numbers& signs, const Numbers& x) {
            const auto [cost, gradient] = low_rank_cost(self, view(signs), view(x));
            return std::tuple(cost, array_of(gradient));
          },
          "signs"_a, "x"_a)
      .def("fit_to_convergence",
           [](const Patches& self) { return fields_of(fit_to_convergence(self)); })
      .def(
          "fit_stopped_early",
          [](const Patches& self, double shift, unsigned threads, py::Progress progress) {
            require_within("the shift", shift, 0, 1);
            const Counts counts = self.counts.shifted(
                static_cast<Index>(shift * static_cast<double>(self.n_frames())));
            const RunControl control = run_control(threads, progress);
            return fields_of(without_gil([&] { return fit_stopped_early(self, counts, control); }));
          },
          "shift"_a, "threads"_a, "progress"_a)
      .def(
          "fit_low_rank",
          [](const Patches& self, const Numbers& smoothnesses, const Numbers& strengths,
             Index most_rank, unsigned threads, py::Progress progress) {
            const RunControl control = run_control(threads, progress);
            const LowRankFit fit = without_gil(
                [&] { return fit_low_rank(self, smoothnesses, strengths, most_rank, control); });
            const auto candidates =
                list_of(fit.candidates, [](const auto& each) { return fields_of(each); });
            return std::tuple(fields_of(fit.model), fields_of(fit.linear), fields_of(fit.chosen),
                              candidates);
          },
          "smoothnesses"_a, "strengths"_a, "most_rank"_a, "threads"_a, "progress"_a);
}

/// The fields of a QuadraticModel, in their order.
using PublicFields = std::tuple<double, Input1d, Input1d, double, Input2d, Input2d, double>;

QuadraticModel model_from(const PublicFields& fields) {
  const auto& [frame_ms, means, scales, a, h, j, constant_logit] = fields;
  const auto numbers = [](const Input1d& array) {
    return Numbers(array.data(), array.data() + array.size());
  };
  return {frame_ms, numbers(means), numbers(scales), a, matrix_of(h), matrix_of(j), constant_logit};
}

auto fields_of(QuadraticModel model) {
  return std::tuple(model.frame_ms, to_numpy(std::move(model.band_means)),
                    to_numpy(std::move(model.band_scales)), model.a, to_numpy(std::move(model.h)),
                    to_numpy(std::move(model.j)), model.constant_logit);
}

auto fields_of(QuadraticFeatures features) {
  return std::tuple(to_numpy(std::move(features.eigenvalues)),
                    to_numpy(std::move(features.vectors)));
}

nb::dict fields_of(const QuadraticCandidate& candidate) {
  nb::dict fields;
  fields["smoothness"] = candidate.smoothness;
  fields["strength"] = candidate.strength;
  fields["rank"] = candidate.rank;
  fields["bits_per_spike"] = candidate.bits_per_spike;
  return fields;
}

void bind_fits(nb::module_& module) {
  module.attr("QUADRATIC_FOLDS") = kFolds;
  module.attr("QUADRATIC_SHUFFLES") = kQuadraticShuffles;
  nb::enum_<QuadraticNull>(module, "QuadraticNull")
      .value("both", QuadraticNull::both)
      .value("shift", QuadraticNull::shift)
      .value("shuffle", QuadraticNull::shuffle);
  module.def(
      "fit_full_quadratic",
      [](const StimulusRows& rows, double frame_ms, std::size_t n_lags, unsigned threads,
         py::Progress progress) {
        const auto stimuli = stimuli_from(rows);
        const RunControl control = run_control(threads, progress);
        return fields_of(without_gil(
            [&] { return fit_full_quadratic(stimuli, {frame_ms, n_lags}, control).model; }));
      },
      "rows"_a, "frame_ms"_a, "n_lags"_a, "threads"_a, "progress"_a);
  module.def(
      "fit_low_rank_quadratic",
      [](const StimulusRows& rows, double frame_ms, std::size_t n_lags, const Numbers& smoothnesses,
         const Numbers& strengths, std::size_t max_rank, unsigned threads, py::Progress progress) {
        const auto stimuli = stimuli_from(rows);
        const RunControl control = run_control(threads, progress);
        LowRankQuadraticFit fit = without_gil([&] {
          return fit_low_rank_quadratic(stimuli, {frame_ms, n_lags},
                                        {smoothnesses, strengths, max_rank}, control);
        });
        const auto candidates =
            list_of(fit.candidates, [](const auto& each) { return fields_of(each); });
        return std::tuple(fields_of(std::move(fit.model)), fields_of(std::move(fit.linear)),
                          fields_of(fit.chosen), candidates, fit.n_crowded_frames);
      },
      "rows"_a, "frame_ms"_a, "n_lags"_a, "smoothnesses"_a, "strengths"_a, "max_rank"_a,
      "threads"_a, "progress"_a);
  module.def(
      "test_quadratic",
      [](const PublicFields& fields, const StimulusRows& rows, QuadraticNull null,
         std::size_t n_shifts, std::uint64_t seed, unsigned threads, py::Progress progress) {
        const QuadraticModel model = model_from(fields);
        const auto stimuli = stimuli_from(rows);
        const RunControl control = run_control(threads, progress);
        QuadraticSignificance found = without_gil(
            [&] { return test_quadratic(model, stimuli, {null, n_shifts, seed}, control); });
        return std::tuple(fields_of(std::move(found.features)), found.shuffle_limit,
                          found.shift_limit);
      },
      "fields"_a, "rows"_a, "null"_a, "n_shifts"_a, "seed"_a, "threads"_a, "progress"_a);
}

void bind_models(nb::module_& module) {
  module.def(
      "quadratic_in_public_order",
      [](const ModelFields& fields, std::size_t n_bands) {
        const auto& [a, h, j] = fields;
        require(n_bands > 0 && h.size() % n_bands == 0 &&
                    (j.size() == 0 || (j.shape(0) == h.size() && j.shape(1) == h.size())),
                "h has ", h.size(), " values; give as many for each of the ", n_bands,
                " bands, and a row and a column of J for each");
        return fields_of(in_public_order({a, view(span_of(h)), rows_of(j)}, n_bands));
      },
      "fields"_a, "n_bands"_a);
  module.def(
      "quadratic_features",
      [](const Input2d& j, py::Progress progress) {
        const RunControl control = run_control(1, progress);
        return fields_of(without_gil([&] { return quadratic_features(matrix_of(j), control); }));
      },
      "j"_a, "progress"_a);
  module.def(
      "quadratic_logits",
      [](const PublicFields& model, const Input2d& stimulus) {
        return to_numpy(predicted_logits(model_from(model), matrix_of(stimulus)));
      },
      "model"_a, "stimulus"_a);
  module.def(
      "score_quadratic",
      [](const PublicFields& model, const StimulusRows& rows) {
        return score_quadratic(model_from(model), stimuli_from(rows));
      },
      "model"_a, "rows"_a);
}

Shape shape_from(const ShapeFields& f) { return {f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7]}; }

void bind_features(nb::module_& module) {
  module.def(
      "spectral_radius", [](const Input2d& j) { return spectral_radius(rows_of(j)); }, "j"_a);
  module.def(
      "shuffled_radii",
      [](const Input2d& j, std::uint32_t n, std::uint64_t seed, unsigned threads,
         py::Progress progress) {
        const RunControl control = run_control(threads, progress);
        return to_numpy(without_gil([&] { return shuffled_radii(rows_of(j), n, seed, control); }));
      },
      "j"_a, "n"_a, "seed"_a, "threads"_a, "progress"_a);
  module.def(
      "uniforms",
      [](std::size_t n, std::uint64_t seed, std::uint32_t stream, std::uint32_t trial) {
        RandomStream random(seed, Purpose::model_spikes, {stream, trial, 1});
        Numbers values(n);
        std::ranges::generate(values, [&] { return random.uniform(); });
        return to_numpy(std::move(values));
      },
      "n"_a, "seed"_a, "stream"_a, "trial"_a);
  module.def(
      "fit_shapes",
      [](const Input2d& vectors, const Numbers& values, Index n_bands, Index n_lags,
         std::uint64_t seed) {
        const RunControl control = run_control(1);
        const ShapeFit fit = without_gil([&] {
          return fit_shapes(rows_of(vectors), view(values), {n_bands, n_lags}, seed, control);
        });
        const auto shapes = list_of(fit.shapes, [](const Shape& s) {
          return ShapeFields{s.onset, s.order, s.decay,   s.cycles,
                             s.phase, s.band,  s.band_sd, s.weight};
        });
        return std::tuple(shapes, fit.error);
      },
      "vectors"_a, "values"_a, "n_bands"_a, "n_lags"_a, "seed"_a);
  module.def(
      "sample_shape",
      [](const ShapeFields& fields, Index n_bands, Index n_lags) {
        const Shape shape = shape_from(fields);
        return std::tuple(to_numpy(plain(sampled(shape, {n_bands, n_lags}))),
                          orientation_deg(shape, {n_bands, n_lags}));
      },
      "fields"_a, "n_bands"_a, "n_lags"_a);
  module.def(
      "relate_shapes",
      [](const ShapeFields& first, const ShapeFields& second, Index n_bands, Index n_lags) {
        const auto [overlap, coherence, phase_deg] =
            relation_of(shape_from(first), shape_from(second), {n_bands, n_lags});
        return std::tuple(overlap, coherence, phase_deg);
      },
      "first"_a, "second"_a, "n_bands"_a, "n_lags"_a);
}

}  // namespace

void bind_quadratic(nb::module_& module) {
  bind_fits(module);
  bind_models(module);
  bind_patches(module);
  bind_features(module);
}

}  // namespace avisim::bindings

#include "sound/segment.hpp"
#include "sound/synthetic.hpp"
#include "topics.hpp"

namespace avisim::bindings {

void bind_sound(nb::module_& module) {
  module.def(
      "spectrogram",
      [](const Input1d& samples, double rate_hz, py::Recipe recipe) {
        const SpectrogramSettings settings = recipe_from(recipe).spectrogram;
        Spectrogram out =
            without_gil([&] { return spectrogram(span_of(samples), rate_hz, settings); });
        return std::tuple(to_numpy(std::move(out.values)), to_numpy(std::move(out.freq_hz)),
                          out.frame_ms, out.start_ms);
      },
      "samples"_a, "rate_hz"_a, "recipe"_a);
  module.def(
      "synthetic_song",
      [](std::uint64_t seed, std::uint32_t bird, double rate_hz) {
        SyntheticSong song = without_gil([&] { return synthetic_song(seed, bird, rate_hz); });
        const auto syllables = list_of(song.syllables, [](const SungSyllable& sung) {
          return std::tuple(sung.onset_ms, sung.offset_ms, sung.place_in_motif);
        });
        return std::tuple(to_numpy(std::move(song.samples)), syllables);
      },
      "seed"_a, "bird"_a, "rate_hz"_a);
  module.def(
      "segment_by_amplitude",
      [](const Input1d& samples, double rate_hz, std::optional<double> threshold_db,
         double min_gap_ms, double min_length_ms) {
        return without_gil([&] {
          return segment_by_amplitude(span_of(samples), rate_hz,
                                      {threshold_db, min_gap_ms, min_length_ms});
        });
      },
      "samples"_a, "rate_hz"_a, "threshold_db"_a, "min_gap_ms"_a, "min_length_ms"_a);
  module.def(
      "white_noise",
      [](std::size_t n_frames, std::uint64_t seed) {
        return to_numpy(white_noise(n_frames, seed));
      },
      "n_frames"_a, "seed"_a);
}

}  // namespace avisim::bindings

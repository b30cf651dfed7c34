#include "sound/synthetic.hpp"

#include <algorithm>
#include <numbers>

#include "core/random.hpp"
#include "core/require.hpp"
#include "core/statistics.hpp"
#include "core/vectors.hpp"

namespace avisim {
namespace {

using std::numbers::pi;

enum class NoteKind : std::uint8_t { stack, sweep, noisy };

struct Note {
  NoteKind kind;
  double duration_ms;
  double start_pitch_hz;
  double end_pitch_hz;
  double formant_hz;
  double formant_width_hz;
  double rms;
};

struct MotifSyllable {
  std::vector<Note> notes;
  double gap_after_ms;
};

Note draw_note(NoteKind kind, RandomStream& random) {
  const bool is_sweep = kind == NoteKind::sweep;
  const double pitch_hz = is_sweep ? random.uniform(900, 2200) : random.uniform(480, 900);
  return {
      .kind = kind,
      .duration_ms = kind == NoteKind::stack ? random.uniform(45, 110) : random.uniform(25, 65),
      .start_pitch_hz = pitch_hz,
      .end_pitch_hz = pitch_hz * (is_sweep ? random.uniform(0.4, 0.7) : random.uniform(0.95, 1.03)),
      .formant_hz = random.uniform(2400, 5200),
      .formant_width_hz = random.uniform(700, 1700),
      .rms = 0.025 * std::pow(10, random.uniform(-9, 3) / 20),
  };
}

std::vector<MotifSyllable> draw_motif(RandomStream& random) {
  std::vector<MotifSyllable> motif(4 + random.below(4));
  // The first notes take each kind in turn, so that every song has all three.
  std::size_t turn = random.below(3);
  for (MotifSyllable& syllable : motif) {
    syllable.notes.push_back(draw_note(static_cast<NoteKind>(turn++ % 3), random));
    for (std::size_t extra = random.below(3); extra > 0; --extra) {
      syllable.notes.push_back(draw_note(static_cast<NoteKind>(random.below(3)), random));
    }
    syllable.gap_after_ms = random.uniform(25, 60);
  }
  return motif;
}

void add_harmonics(const Note& note, double rate_hz, std::span<double> out, RandomStream& random) {
  const double top_hz = std::min(10000.0, 0.48 * rate_hz);
  const double highest_pitch_hz = std::max(note.start_pitch_hz, note.end_pitch_hz);
  for (int harmonic = 1; harmonic * highest_pitch_hz < top_hz; ++harmonic) {
    double phase = random.uniform(0, 2 * pi);
    for (std::size_t i = 0; i < out.size(); ++i) {
      const double part = static_cast<double>(i) / static_cast<double>(out.size());
      const double freq_hz = harmonic * std::lerp(note.start_pitch_hz, note.end_pitch_hz, part);
      const double detuning = (freq_hz - note.formant_hz) / note.formant_width_hz;
      phase += 2 * pi * freq_hz / rate_hz;
      out[i] += std::sin(phase) / (1 + detuning * detuning);
    }
  }
}

void add_band_noise(const Note& note, double rate_hz, std::span<double> out, RandomStream& random) {
  const double radius = std::exp(-pi * note.formant_width_hz / rate_hz);
  const double feedback = 2 * radius * std::cos(2 * pi * note.formant_hz / rate_hz);
  double last = 0;
  double before_last = 0;
  for (double& sample : out) {
    const double next = random.normal() + feedback * last - radius * radius * before_last;
    sample = next - before_last;
    before_last = last;
    last = next;
  }
}

std::size_t samples_in(double duration_ms, double rate_hz) {
  return static_cast<std::size_t>(std::llround(duration_ms * rate_hz / 1000));
}

void sing(const Note& note, double rate_hz, RandomStream& random, std::vector<double>& song) {
  constexpr double kRampMs = 4;
  std::vector<double> wave(samples_in(note.duration_ms * random.uniform(0.98, 1.02), rate_hz));
  (note.kind == NoteKind::noisy ? add_band_noise : add_harmonics)(note, rate_hz, wave, random);
  mutable_view(wave) *= note.rms / std::sqrt(variance(wave));
  for (std::size_t i = 0; i < wave.size(); ++i) {
    const double from_edge_ms = static_cast<double>(std::min(i, wave.size() - i)) * 1000 / rate_hz;
    song.push_back(wave[i] * std::sin(pi / 2 * std::min(1.0, from_edge_ms / kRampMs)));
  }
}

}  // namespace

SyntheticSong synthetic_song(std::uint64_t seed, std::uint32_t bird, double rate_hz) {
  constexpr double kRoomNoise = 1e-4;
  require_within("rate_hz", rate_hz, 16000, 384000);
  RandomStream random(seed, Purpose::synthetic_song, {bird, 0, 0});
  const auto motif = draw_motif(random);

  SyntheticSong song;
  const auto now_ms = [&] { return static_cast<double>(song.samples.size()) * 1000 / rate_hz; };
  const auto pause = [&](double duration_ms) {
    song.samples.resize(song.samples.size() + samples_in(duration_ms, rate_hz));
  };
  for (int rendition = 0; rendition < 2; ++rendition) {
    pause(50);
    int place = 0;
    for (const MotifSyllable& syllable : motif) {
      const double onset_ms = now_ms();
      for (const Note& note : syllable.notes) {
        sing(note, rate_hz, random, song.samples);
      }
      song.syllables.push_back({onset_ms, now_ms(), place++});
      pause(syllable.gap_after_ms);
    }
  }
  for (double& sample : song.samples) {
    sample += kRoomNoise * random.normal();
  }
  return song;
}

std::vector<double> white_noise(std::size_t n_frames, std::uint64_t seed) {
  RandomStream random(seed, Purpose::white_noise);
  std::vector<double> values(n_frames);
  std::generate(values.begin(), values.end(), [&] { return random.normal(); });
  return values;
}

}  // namespace avisim

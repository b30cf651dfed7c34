#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace avisim {

struct SungSyllable {
  double onset_ms;
  double offset_ms;
  /// Repeats of a syllable share this.
  int place_in_motif;
};

struct SyntheticSong {
  std::vector<double> samples;
  std::vector<SungSyllable> syllables;
};

/// A motif of harmonic stacks, sweeps and noisy notes, sung twice over faint room noise.
SyntheticSong synthetic_song(std::uint64_t seed, std::uint32_t bird, double rate_hz);

/// Independent standard normal values.
std::vector<double> white_noise(std::size_t n_frames, std::uint64_t seed);

}  // namespace avisim

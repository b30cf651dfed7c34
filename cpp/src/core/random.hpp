#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace avisim {

/// Philox4x32-10 (Salmon et al. 2011).
std::array<std::uint32_t, 4> philox(std::array<std::uint32_t, 4> counter, std::uint64_t key);

/// A stream id from a name (FNV-1a), so that a stream does not depend on its place in a list.
std::uint32_t stream_id(std::string_view name);

/// Keeps apart the streams that share a seed. Stored seeds rely on these values.
enum class Purpose : std::uint8_t {
  drive_noise = 0,
  white_noise = 1,
  rf_population = 2,
  synthetic_song = 3,
  random_windows = 4,
  decoding = 5,
  input_spikes = 6,
  spine_sizes = 7,
  model_spikes = 8,
  sampler = 9,
  time_rescaling = 10,
  input_patterns = 11,
  shuffles = 12,
  evolution = 13,
  song_synapses = 14,
  noise_band = 15,
  network_fits = 16,
  inference = 17,
  drawn_inputs = 18,
  response_test = 19,
};

/// A counter-based stream: its numbers depend on the constructor's arguments alone.
class RandomStream {
 public:
  RandomStream(std::uint64_t seed, Purpose purpose, std::array<std::uint32_t, 3> ids = {});

  /// Goes straight to a block of the stream.
  void jump_to(std::uint32_t block) {
    counter_[0] = block;
    used_ = words_.size();
  }

  /// On the open interval (0, 1).
  double uniform();
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  /// On 0 to n - 1.
  std::size_t below(std::size_t n);
  double normal() { return normal_pair().real(); }
  /// Two independent standard normals.
  std::complex<double> normal_pair();

  /// std::shuffle differs between standard libraries.
  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t left = items.size(); left > 1; --left) {
      std::swap(items[left - 1], items[below(left)]);
    }
  }

 private:
  std::uint64_t key_;
  std::array<std::uint32_t, 4> counter_;
  std::array<std::uint32_t, 4> words_{};
  std::size_t used_ = 4;
};

}  // namespace avisim

#include "core/random.hpp"

#include <cmath>

namespace avisim {
namespace {

std::uint32_t low_word(std::uint64_t value) { return static_cast<std::uint32_t>(value); }
std::uint32_t high_word(std::uint64_t value) { return static_cast<std::uint32_t>(value >> 32U); }

std::uint64_t key_for(std::uint64_t seed, Purpose purpose) {
  const auto words = philox({static_cast<std::uint32_t>(purpose), 0, 0, 0}, seed);
  return std::uint64_t{words[0]} << 32U | words[1];
}

}  // namespace

std::array<std::uint32_t, 4> philox(std::array<std::uint32_t, 4> counter, std::uint64_t key) {
  std::uint32_t key0 = low_word(key);
  std::uint32_t key1 = high_word(key);
  for (int round = 0; round < 10; ++round) {
    const std::uint64_t first = std::uint64_t{0xD2511F53} * counter[0];
    const std::uint64_t second = std::uint64_t{0xCD9E8D57} * counter[2];
    counter = {high_word(second) ^ counter[1] ^ key0, low_word(second),
               high_word(first) ^ counter[3] ^ key1, low_word(first)};
    key0 += 0x9E3779B9;
    key1 += 0xBB67AE85;
  }
  return counter;
}

std::uint32_t stream_id(std::string_view name) {
  std::uint32_t hash = 2166136261U;
  for (const char letter : name) {
    hash = (hash ^ static_cast<unsigned char>(letter)) * 16777619U;
  }
  return hash;
}

RandomStream::RandomStream(std::uint64_t seed, Purpose purpose, std::array<std::uint32_t, 3> ids)
    : key_(key_for(seed, purpose)), counter_{0, ids[0], ids[1], ids[2]} {}

double RandomStream::uniform() {
  if (used_ == words_.size()) {
    words_ = philox(counter_, key_);
    ++counter_[0];
    used_ = 0;
  }
  return (words_[used_++] + 0.5) * 0x1p-32;
}

std::size_t RandomStream::below(std::size_t n) {
  return static_cast<std::size_t>(uniform() * static_cast<double>(n));
}

std::complex<double> RandomStream::normal_pair() {
  // Marsaglia's polar method. The standard library's normals differ between implementations.
  while (true) {
    const double x = uniform(-1, 1);
    const double y = uniform(-1, 1);
    const double radius_squared = x * x + y * y;
    if (radius_squared < 1) {
      const double scale = std::sqrt(-2 * std::log(radius_squared) / radius_squared);
      return {x * scale, y * scale};
    }
  }
}

}  // namespace avisim

#include "icx/patterns.hpp"

#include <algorithm>

#include "core/random.hpp"
#include "core/require.hpp"

namespace avisim {

Matrix input_patterns(std::uint32_t n_patterns, std::span<const std::size_t> subunit_of,
                      double lowest_hz, double highest_hz, std::uint64_t seed) {
  require(lowest_hz > 0 && highest_hz > lowest_hz && !subunit_of.empty(), "the rates run from ",
          lowest_hz, " to ", highest_hz, " Hz; give a drive_hz above 0");
  Matrix rates(n_patterns, subunit_of.size());
  std::vector<double> common(std::ranges::max(subunit_of) + 1);
  for (std::uint32_t pattern = 0; pattern < n_patterns; ++pattern) {
    RandomStream random(seed, Purpose::input_patterns, {pattern, 0, 0});
    const double level = random.uniform(-3, 3);
    const double contrast = random.uniform(0, 5);
    const double shared = random.uniform();
    std::ranges::generate(common, [&] { return random.normal(); });
    for (std::size_t i = 0; i < rates.cols; ++i) {
      const double own =
          std::sqrt(shared) * common[subunit_of[i]] + std::sqrt(1 - shared) * random.normal();
      const double height = 1 / (1 + std::exp(-level - contrast * own));
      rates(pattern, i) = lowest_hz * std::pow(highest_hz / lowest_hz, height);
    }
  }
  return rates;
}

}  // namespace avisim

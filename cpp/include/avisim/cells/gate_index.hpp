#pragma once

#include <cstdint>

namespace avisim {

/// Places in `CMCell::gates`.
enum GateIndex : std::uint8_t {
  kNaM,
  kNaH,
  kKhtM,
  kKhtN,
  kKaM,
  kKaH,
  kKaC,
  kIhH,
  kKltM,
  kKltH,
  kGateCount,
};

}  // namespace avisim

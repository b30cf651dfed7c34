#include <cstdlib>
#include <xsimd/xsimd.hpp>

#include "avisim/core/build_info.hpp"
#include "core/require.hpp"
#include "simd/kernels.hpp"

namespace avisim {
namespace {

struct Target {
  std::string name;
  const simd::Kernels* kernels;
};

std::vector<Target> runnable_targets() {
  std::vector<Target> targets;
#ifdef AVISIM_X86_TARGETS
  const auto cpu = xsimd::available_architectures();
  if (cpu.has(xsimd::avx512dq{})) {
    targets.push_back({"avx512", &simd::kernels_avx512});
  }
  if (cpu.has(xsimd::fma3<xsimd::avx2>{})) {
    targets.push_back({"avx2", &simd::kernels_avx2});
  }
#endif
  targets.push_back({XSIMD_WITH_NEON64 ? "neon" : "baseline", &simd::kernels_baseline});
  return targets;
}

Target chosen_target() {
  const auto targets = runnable_targets();
  const char* wanted = std::getenv("AVISIM_SIMD");
  if (wanted == nullptr || *wanted == '\0') {
    return targets.front();
  }
  for (const Target& target : targets) {
    if (target.name == wanted) {
      return target;
    }
  }
  throw InputError(concat("AVISIM_SIMD is '", wanted, "', but this CPU runs only ",
                          join(simd_targets()), "; set one of these, or unset it"));
}

}  // namespace

std::vector<std::string> simd_targets() {
  std::vector<std::string> names;
  for (const Target& target : runnable_targets()) {
    names.push_back(target.name);
  }
  return names;
}

std::string simd_target() { return chosen_target().name; }

const simd::Kernels& simd::active_kernels() { return *chosen_target().kernels; }

}  // namespace avisim

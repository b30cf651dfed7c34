#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

namespace avisim::bindings {

/// Currents that the engines' threads can make without Python.
struct Currents {
  std::size_t size;
  double frame_ms;
  std::function<std::vector<double>(std::size_t)> current_pa;
  std::function<std::string(std::size_t)> describe;
};

}  // namespace avisim::bindings

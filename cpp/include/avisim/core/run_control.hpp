#pragma once

#include <cstddef>
#include <functional>

namespace avisim {

/// How a long job runs. Its results depend on neither field.
struct RunControl {
  /// 0 uses every core that the process may run on.
  unsigned threads = 0;
  /// Called on the calling thread, about ten times a second and at the end, with the number of
  /// finished items. Throwing from it stops the job, and the exception reaches the caller.
  std::function<void(std::size_t)> on_progress;
};

unsigned available_cores();

}  // namespace avisim

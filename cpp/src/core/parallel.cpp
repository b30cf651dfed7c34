#include "core/parallel.hpp"

#include <algorithm>
#include <chrono>
#include <future>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace avisim {

unsigned available_cores() {
#ifdef __linux__
  // A cluster job may own only a few of its node's cores.
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return static_cast<unsigned>(CPU_COUNT(&allowed));
  }
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

void run_workers(WorkQueue& queue, const RunControl& control, const std::function<void()>& worker) {
  const auto report = [&] {
    if (control.on_progress) {
      control.on_progress(queue.finished());
    }
  };
  const auto stop_others_on_error = [&] {
    try {
      worker();
    } catch (...) {
      queue.stop();
      throw;
    }
  };
  const std::size_t n_threads = std::min<std::size_t>(
      control.threads == 0 ? available_cores() : control.threads, queue.size());

  std::vector<std::future<void>> workers;  // Each joins when it is destroyed.
  try {
    for (std::size_t i = 0; i < n_threads; ++i) {
      workers.push_back(std::async(std::launch::async, stop_others_on_error));
    }
    for (auto& running : workers) {
      while (running.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
        report();
      }
      running.get();
    }
  } catch (...) {
    queue.stop();
    throw;
  }
  report();
}

void parallel_for(std::size_t n_items, const RunControl& control,
                  const std::function<void(std::size_t)>& body) {
  WorkQueue queue(n_items);
  run_workers(queue, control, [&] {
    while (const auto item = queue.take()) {
      body(*item);
      queue.finish_one();
    }
  });
}

}  // namespace avisim

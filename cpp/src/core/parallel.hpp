#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <optional>

#include "avisim/core/run_control.hpp"

namespace avisim {

/// Hands the items 0 to n - 1 to workers.
class WorkQueue {
 public:
  explicit WorkQueue(std::size_t n_items) : n_items_(n_items) {}

  std::optional<std::size_t> take() {
    const std::size_t item = next_++;
    return item < n_items_ && !stopped() ? std::optional(item) : std::nullopt;
  }
  void finish_one() { ++finished_; }
  void stop() { stopped_ = true; }

  std::size_t size() const { return n_items_; }
  std::size_t finished() const { return finished_; }
  /// A worker inside a long item checks this, and returns if it is set.
  bool stopped() const { return stopped_.load(std::memory_order_relaxed); }

 private:
  std::size_t n_items_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<std::size_t> finished_ = 0;
  std::atomic<bool> stopped_ = false;
};

/// Runs `worker` once on each thread while the caller reports progress. The first exception stops
/// the queue and is thrown again here.
void run_workers(WorkQueue& queue, const RunControl& control, const std::function<void()>& worker);

void parallel_for(std::size_t n_items, const RunControl& control,
                  const std::function<void(std::size_t)>& body);

}  // namespace avisim

// Independent tasks on threads, which an interrupt or an error in any of them stops.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "sc_core/interrupt.hpp"

namespace sc {

// Runs tasks 0 .. count - 1 in any order. Each thread calls `make_worker()` once, for its own
// workspace, and then `worker(task, interrupt)` for each task that it takes. One thread means the
// caller's own. Rethrows the first exception, once every thread has stopped.
template <class MakeWorker>
void run_on_threads(std::size_t count, std::size_t threads, Interrupt& interrupt,
                    const MakeWorker& make_worker) {
  struct Stopped {};
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> stop = false;
  const auto work = [&](Interrupt& own) {
    auto worker = make_worker();
    for (std::size_t task; !stop && (task = next++) < count;) {
      own.poll();
      worker(task, own);
    }
  };
  threads = std::min(threads, count);
  if (threads <= 1) return work(interrupt);

  std::mutex mutex;
  std::condition_variable changed;
  std::exception_ptr error;
  std::size_t finished = 0;
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!stop.exchange(true)) error = std::current_exception();
    }
  };
  std::vector<std::thread> pool;
  pool.reserve(threads);
  try {
    while (pool.size() < threads) {
      pool.emplace_back([&] {
        guarded([&] {
          Interrupt own([&] {
            if (stop) throw Stopped{};
          });
          work(own);
        });
        const std::lock_guard lock(mutex);
        ++finished;
        changed.notify_one();
      });
    }
  } catch (const std::system_error&) {  // The system has no more threads: go on with fewer.
    if (pool.empty()) return work(interrupt);
  }
  guarded([&] {
    for (;; interrupt.poll()) {
      std::unique_lock lock(mutex);
      const auto done = [&] { return finished == pool.size(); };
      if (changed.wait_for(lock, std::chrono::milliseconds(50), done)) return;
    }
  });
  for (std::thread& thread : pool) thread.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace sc

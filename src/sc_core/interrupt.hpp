// Lets a long computation be stopped from outside, without the core knowing about Python.
#pragma once

#include <chrono>
#include <functional>
#include <utility>

namespace sc {

// Call poll() between units of work. At most every 50 ms it runs `check`, which throws to stop the
// work. One object serves one thread.
class Interrupt {
 public:
  Interrupt() = default;
  explicit Interrupt(std::function<void()> check) : check_(std::move(check)) {}

  void poll() {
    if (!check_) return;
    const auto now = Clock::now();
    if (now - last_ < std::chrono::milliseconds(50)) return;
    last_ = now;
    check_();
  }

 private:
  using Clock = std::chrono::steady_clock;
  std::function<void()> check_;
  Clock::time_point last_ = Clock::now();
};

}  // namespace sc

// What a shooting search needs from a model: a way to move many trial paths one date on.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "sc_core/lanes/dispatch.hpp"

namespace sc::shooting {

// Trials marched together. Two of the widest vectors hide the latency of exp and log.
inline constexpr std::size_t kTrials = 2 * kMaxLanes;

// One bit for each trial.
using Trials = std::uint32_t;
inline constexpr Trials kAllTrials = (Trials{1} << kTrials) - 1;

// A point is every value of a path at one date. Points come kTrials at a time, laid out as
// [variable][trial]. Dates count from where the march starts, whichever way time runs.
class Stepper {
 public:
  virtual ~Stepper() = default;
  // Completes the points of date 0, which hold the trial values and a guess of the rest.
  virtual Trials open(double* points) = 0;
  // Finds the points of `date` from those of the date before. `to` holds a guess. Returns the
  // trials, among `alive`, for which there is such a point.
  virtual Trials step(std::size_t date, const double* from, double* to, Trials alive) = 0;
  // How far the points of the last date are from the end condition.
  virtual void miss(const double* points, double* misses) = 0;
};

// The simplest end condition: one variable has a given value.
struct Target {
  std::size_t row;
  double value;
  // If set, trials are dropped once that variable is below it, or collapses within one date.
  // That spares the many small steps that hopeless trials take.
  std::optional<double> floor;

  Trials hopeless(const double* before, const double* now) const {
    Trials trials = 0;
    for (std::size_t j = 0, i = row * kTrials; floor && j < kTrials; ++j, ++i) {
      trials |= Trials{now[i] < *floor || now[i] < before[i] / 4} << j;
    }
    return trials;
  }

  void miss(const double* points, double* misses) const {
    for (std::size_t j = 0; j < kTrials; ++j) misses[j] = points[row * kTrials + j] - value;
  }
};

}  // namespace sc::shooting

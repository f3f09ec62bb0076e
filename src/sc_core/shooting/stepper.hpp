// What a shooting search needs from a model: a way to move many trial paths one date on.
#pragma once

#include <cstddef>
#include <optional>

#include "sc_core/shooting/trials.hpp"

namespace sc::shooting {

[[gnu::always_inline]] inline Trials below(const double* values, double bound,
                                           const double* factors = nullptr) {
  return SC_IN_LANES(shooting_trials_below)(values, bound, factors);
}

// Writes a guess of one variable at the date being sought, for each trial.
class Guesser {
 public:
  virtual void guess(std::size_t row, double* values) const = 0;

 protected:
  ~Guesser() = default;
};

// A point is every value of a path at one date. Points come kTrials at a time, laid out as
// [variable][trial]. Dates count from where the march starts, whichever way time runs.
class Stepper {
 public:
  virtual ~Stepper() = default;
  // Completes the points of date 0, which hold the trial values and a guess of the rest.
  virtual Trials open(double* points) = 0;
  // Says that the next step does not go on from the last.
  virtual void begin_march() {}
  // Finds the points of `date` from those of the date before. Returns the trials, among `alive`,
  // for which there is such a point.
  virtual Trials step(std::size_t date, const double* from, double* to, Trials alive,
                      const Guesser& guesser) = 0;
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
    now += row * kTrials;
    return floor ? below(now, *floor) | below(now, 0.25, before + row * kTrials) : 0;
  }

  void miss(const double* points, double* misses) const {
    for (std::size_t j = 0; j < kTrials; ++j) misses[j] = points[row * kTrials + j] - value;
  }
};

}  // namespace sc::shooting

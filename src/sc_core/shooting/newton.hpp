// Damped Newton steps on a small dense system, for kTrials trials at once.
#pragma once

#include <utility>

#include "sc_core/shooting/trials.hpp"

namespace sc::shooting {

// The relative size of a last Newton step that leaves only rounding error.
inline constexpr double kFullAccuracy = 1e-8;

// Where an unknown must stay. Far outside its bounds, a multiplier's equation is no guide.
using Bounds = std::pair<double, double>;

// Arrays are [row][trial].
struct NewtonWork {
  std::size_t size;
  const unsigned char* positive;  // such unknowns move in logs
  const Bounds* bounds;
  double accuracy;
  double* unknowns;
  double* system;  // `size` rows of the Jacobian, each followed by its residual; overwritten
  double* memory;  // newton_memory(size) rows, kept between iterations
  const double* errors = nullptr;  // by trial, the error allowed; it replaces `accuracy` squared
};

static constexpr std::size_t newton_memory(std::size_t size) { return 4 * size + 2; }

struct NewtonProgress {
  Trials converged = 0;
  Trials failed = 0;
};

}  // namespace sc::shooting

namespace sc {

// Moves the `pending` trials: a Newton step if the last move lowered the residual, else part of the
// way back. A converged trial has taken a step below `accuracy`, and is off by its square.
SC_DECLARE_IN_LANES(shooting::NewtonProgress shooting_newton_step(const shooting::NewtonWork& work,
                                                                  shooting::Trials pending,
                                                                  bool first))

}  // namespace sc

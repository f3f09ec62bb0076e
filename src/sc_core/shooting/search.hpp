// Shooting by multisection, with restarts.
//
// Two paths bracket the answer. Each round marches kTrials paths that start between them and keeps
// the two neighbours that bracket it again; forecast.hpp says where to crowd the trials.
//
// Errors grow by the unstable root each date, so one trial value in doubles cannot pin down a long
// path. But where the bracketing paths differ by g, a straight line between them misses the true
// family of paths by about g^2 / 8. So each round starts from the last date with g <= linear_gap,
// and that date moves on until the whole path is known.
#pragma once

#include <optional>
#include <vector>

#include "sc_core/interrupt.hpp"
#include "sc_core/shooting/stepper.hpp"

namespace sc::shooting {

struct Plan {
  std::vector<unsigned char> positive;  // by variable
  std::size_t length = 0;               // dates available
  // With 0, the whole path must hit the end condition. Otherwise the horizon is infinite, this many
  // dates are wanted, and the answer is the edge between paths that break down and paths that last.
  std::size_t wanted = 0;
  int dying_side = -1;  // -1 if low trial values break down first, +1 if high ones do
  int miss_slope = 0;   // sign of d miss / d trial; 0 reads it off the first round
  double linear_gap = 1e-8;
  double tolerance = 1e-12;  // on the wanted dates of an infinite horizon
  // If set, a march ends early once all its trials would miss by more, were that date the last.
  std::optional<double> overshoot;
};

enum class Ending {
  hit,          // the end condition holds
  on_edge,      // infinite horizon: a neighbour of the path breaks down long after the wanted dates
  too_short,    // infinite horizon: the dates ran out before the trials could be told apart
  infeasible,   // no trial value gave a first point
  unbracketed,  // every trial errs on the same side
  blocked,      // the trials that would do better have no next point
};

struct Shot {
  Ending ending = Ending::infeasible;
  std::vector<double> path;  // [date][variable]; on failure, the longest path of the last bracket
  std::size_t dates = 0;     // in `path`
  double gap = 0;            // between the bracketing paths, over the dates returned
  std::size_t rounds = 0;
  std::size_t steps = 0;  // of single trials, for the benchmarks
};

// Trials start on the line through two points of date 0 (in logs, for positive variables).
Shot shoot(Stepper& stepper, const Plan& plan, const double* first, const double* second,
           Interrupt& interrupt);

}  // namespace sc::shooting

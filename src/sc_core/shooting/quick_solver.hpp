// The usual step of a march as one program: every constraint is slack, and if there is a tear, a
// plain Newton step from its guess is enough. See `quick_system` in solvers/shooting/tearing.py.
#pragma once

#include <limits>

#include "sc_core/shooting/point_solver.hpp"

namespace sc::shooting {

struct QuickSystem {
  // The rows of kWork that the program writes: the worst violation of a constraint, and the
  // square of the tear's relative change.
  enum Result : std::size_t { kViolation, kChange, kResults };

  // Throws std::invalid_argument if the program reaches outside its tables.
  QuickSystem(std::shared_ptr<Program> program, std::optional<std::size_t> tear, std::size_t width,
              std::shared_ptr<Program> refresh);

  std::shared_ptr<Program> program;
  std::optional<std::size_t> tear;  // a row of the point
  std::size_t width;
  // The program reads costly functions of the known point from kCarried, and writes the same of the
  // point found to kHandedOn. This computes kCarried where no step has; null if there are none.
  std::shared_ptr<Program> refresh;
  std::size_t carried;  // how many
};

// Those of `alive` whose violation is above zero, or NaN.
inline Trials violating(const double* violations, Trials alive) {
  return alive & ~below(violations, std::numeric_limits<double>::min());
}

class QuickSolver {
 public:
  // The trials that are left to a slower solver.
  struct Left {
    Trials unsettled, constrained;
  };

  QuickSolver(const QuickSystem& system, const Inputs& inputs);

  // `errors` is as in NewtonWork.
  Left solve(std::size_t period, const double* known, double* found, Trials alive,
             const double* errors, const Guesser& guesser);
  // Says that the next known points are not the last ones found.
  void forget() { remembers_ = false; }

 private:
  void carry(const double* known, Trials alive);

  const QuickSystem& system_;
  BorrowedFrame frame_, refresh_;
  Table handed_;  // two rows that take turns, each holding [row][trial]
  std::size_t turn_ = 0;
  bool remembers_ = false;
  alignas(64) double guess_[kTrials] = {}, results_[QuickSystem::kResults][kTrials] = {};
};

}  // namespace sc::shooting

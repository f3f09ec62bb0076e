// One date's equations, solved for all trials. Most unknowns have been solved for symbolically
// (see solvers/shooting/tearing.py); the few that are left, the tears, take Newton steps.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "sc_core/shooting/newton.hpp"
#include "sc_core/shooting/stepper.hpp"
#include "sc_core/tape/program.hpp"

namespace sc::shooting {

enum PointTable : std::size_t {
  kKnown = kVariables,     // the points given
  kFound = kOutput,        // the points sought
  kWork = kFirstOwnTable,  // what `before` hands on; row 0 is the system's own result, if any
  kTears,
  kSystem,                 // see NewtonWork
  kCarried = kSystem + 2,  // see QuickSystem
  kHandedOn,
};

struct PointSystem {
  // Throws std::invalid_argument if a program reaches outside its tables.
  PointSystem(std::vector<std::shared_ptr<Program>> stages, std::vector<std::size_t> tears,
              std::vector<Bounds> bounds, std::vector<unsigned char> positive);

  // The trials that are finite, and above zero where they must be.
  Trials valid(const double* points, Trials among = kAllTrials) const {
    return SC_IN_LANES(shooting_valid_trials)(points, positive.data(), positive.size(), among);
  }

  // What does not depend on the tears; then, if there are any, the Newton system and the rest.
  std::vector<std::shared_ptr<Program>> stages;
  std::vector<std::size_t> tears;       // rows of a point
  std::vector<Bounds> bounds;           // by tear
  std::vector<unsigned char> positive;  // by row of a point
};

struct Inputs {
  const double* parameters;
  std::size_t parameter_count;
  SeriesView series;
  std::size_t periods;

  // Those of one period alone.
  Inputs at(std::size_t period) const {
    Inputs one{parameters, parameter_count, series, 1};
    one.series.data += period;
    return one;
  }

  BorrowedFrame frame_for(const Program& program) const {
    BorrowedFrame frame = program.borrow(periods);
    frame->prepare(parameters, parameter_count, series);
    return frame;
  }
};

class PointSolver {
 public:
  static constexpr std::size_t kPatient = 1000;

  PointSolver(const PointSystem& system, const Inputs& inputs);

  void select_period(std::size_t period);
  // `found` holds a guess of the tears. Returns the trials for which Newton's method converged.
  // It changes nothing outside the span of `alive`.
  // For `errors`, see NewtonWork. Once some have, the rest get `grace` iterations for the next.
  Trials solve(const double* known, double* found, Trials alive, std::size_t iterations,
               const double* errors = nullptr, std::size_t grace = kPatient);
  // Like solve(), for a poor guess: tries others, and the solutions of neighbouring trials.
  Trials solve_from_afar(const double* known, double* found, Trials alive,
                         std::size_t grace = kPatient);
  Trials valid(const double* points) const { return system_.valid(points); }
  const double* result() const { return work_[0]; }

 private:
  const PointSystem& system_;
  std::vector<BorrowedFrame> frames_;
  std::vector<unsigned char> tear_positive_;
  Table work_, tears_, linear_, memory_;  // each one row, holding [row][trial]
};

inline void fill_dead_trials(double* points, std::size_t rows, Trials alive,
                             Trials among = kAllTrials) {
  if (among & ~alive) SC_IN_LANES(shooting_fill_dead_trials)(points, rows, alive, among);
}

}  // namespace sc::shooting

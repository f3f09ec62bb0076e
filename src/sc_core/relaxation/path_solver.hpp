// Damped Newton on a whole path, or on one path in each lane. Positive variables move in logs.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "sc_core/relaxation/descent.hpp"
#include "sc_core/relaxation/step_solver.hpp"

namespace sc {

// One thread's workspace for one horizon. Set inputs(), fill values(), then call newton().
//
// With a `width` above 1, column t * width + i of every table is period t of problem i, and both
// ends are given. A problem's bits are the same in any lane and on its own.
class PathSolver {
 public:
  using Outcomes = std::array<NewtonOutcome, kMaxLanes>;

  // `width` is 1 or widest(*system).
  PathSolver(std::shared_ptr<const NewtonSystem> system, std::size_t periods, const Lapack* lapack,
             bool pivot_across_periods, std::size_t width = 1);
  // How many problems of this system can be solved at once.
  static std::size_t widest(const NewtonSystem& system);

  const NewtonSystem& system() const { return *system_; }
  std::size_t periods() const { return periods_; }
  std::size_t width() const { return width_; }
  ProgramFrame& inputs() { return frame_; }
  // A variable's path, with its boundary values in periods -1 and periods(). newton() moves the
  // rows.
  double* values(std::size_t variable) { return values_[variable]; }
  // Makes the equations g = offsets (equations x columns, row-major); null for zeros.
  void set_offsets(const double* offsets);

  // Leaves the last accepted point in values(). Extrapolated ends need four periods or more.
  NewtonOutcome newton(const Ends& ends, const NewtonOptions& options, Interrupt& interrupt) {
    return descend(ends, options, interrupt)[0];
  }
  Outcomes newton_in_lanes(const NewtonOptions& options, Interrupt& interrupt) {
    return descend({}, options, interrupt);
  }

  // Solves J dx = offsets at values(), for step(); see StepSolver::solve.
  std::optional<std::size_t> solve_linear(const Ends& ends, const double* start_shift,
                                          const double* end_shift, Interrupt& interrupt);
  // The same for other shifts, with nothing but linear solves since.
  std::optional<std::size_t> solve_again(const Ends& ends, const double* start_shift,
                                         const double* end_shift, Interrupt& interrupt) {
    return steps_.solve(ends, start_shift, end_shift, interrupt);
  }
  // After a linear solve with no offsets, and for one problem: the largest scaled residual, apart
  // from the first and last period, once values() move by `length` times `step` (variables x
  // periods).
  double imbalance(const double* step, double length, Interrupt& interrupt);
  const double* step(std::size_t variable) const { return steps_.step(variable); }

 private:
  template <class Item>
  using ByLane = std::array<Item, kMaxLanes>;

  Outcomes descend(const Ends& ends, const NewtonOptions& options, Interrupt& interrupt);
  void begin(const Ends& ends, double gain);
  void aim(ByLane<Descent>& descents);
  bool search_line(ByLane<Descent>& descents, const Ends& ends, double tolerance,
                   Interrupt& interrupt);
  void move(const ByLane<Descent>& descents, const Ends& ends);
  void extrapolate(Table& values, const Ends& ends) const;
  // Runs the tape, or only as much of it as the residuals under the old scales need.
  void run(const Table& values, bool whole, Interrupt& interrupt);
  ByLane<Evaluation> evaluate(const Table& values, bool whole, double tolerance,
                              Interrupt& interrupt);
  void inspect(const Table& values, ByLane<Evaluation>& points) const;
  ByLane<RowSize> measure(const double* row) const;

  std::shared_ptr<const NewtonSystem> system_;
  std::size_t periods_, width_, columns_;
  ProgramFrame frame_;
  std::size_t residual_instructions_;
  Table values_, trial_, coefficients_, weights_, trial_weights_, summary_, settings_, offsets_;
  bool has_offset_table_ = false;
  std::vector<double> no_offsets_;
  StepSolver steps_;
};

}  // namespace sc

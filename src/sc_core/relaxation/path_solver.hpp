// Damped Newton on a whole path. Positive variables move in logs. A step is accepted when it lowers
// the sum of squares of the residuals, each divided by its equation's scale at the current point.
#pragma once

#include <memory>
#include <vector>

#include "sc_core/relaxation/step_solver.hpp"

namespace sc {

struct NewtonOptions {
  // No scaled residual of a solution exceeds this. The iteration goes on to a thousandth of it
  // unless rounding stops it first.
  double tolerance = 1e-10;
  int max_iterations = 100;
  // Whether a step must lower the residuals, or merely stay in the domain.
  bool damped = true;
};

enum class NewtonStatus { converged, domain, singular, stalled, diverging, out_of_iterations };

struct NewtonOutcome {
  NewtonStatus status;
  int iterations;
  double error;        // The largest, over periods, of the norm of the scaled residuals.
  std::size_t period;  // Where the Jacobian is singular, if that is the status.
};

// One thread's workspace for one horizon. Set inputs(), fill values(), then call newton().
class PathSolver {
 public:
  PathSolver(std::shared_ptr<const NewtonSystem> system, std::size_t periods, const Lapack* lapack,
             bool pivot_across_periods);

  const NewtonSystem& system() const { return *system_; }
  std::size_t periods() const { return periods_; }
  ProgramFrame& inputs() { return frame_; }
  // A variable's path, with its boundary values at [-1] and [periods()]. newton() moves the rows.
  double* values(std::size_t variable) { return values_[variable]; }
  // Makes the equations g = offsets (equations x periods, row-major); null for zeros.
  void set_offsets(const double* offsets);

  // Leaves the last accepted point in values(). Extrapolated ends need four periods or more.
  NewtonOutcome newton(const Ends& ends, const NewtonOptions& options, Interrupt& interrupt);

  // Solves J dx = offsets at values(), for step(); see StepSolver::solve.
  std::optional<std::size_t> solve_linear(const Ends& ends, const double* start_shift,
                                          const double* end_shift, Interrupt& interrupt);
  const double* step(std::size_t variable) const { return steps_.step(variable); }

 private:
  struct Evaluation {
    double merit, old_merit, error;
    bool on_target;
  };
  void begin(const Ends& ends, double gain, double target);
  void extrapolate(Table& values, const Ends& ends) const;
  Evaluation evaluate(const Table& values, Interrupt& interrupt);
  void move(double length, const Ends& ends);
  bool admissible() const;

  std::shared_ptr<const NewtonSystem> system_;
  std::size_t periods_;
  ProgramFrame frame_;
  Table values_, trial_, coefficients_, weights_, trial_weights_, summary_, offsets_;
  bool has_offset_table_ = false;
  std::vector<double> no_offsets_;
  StepSolver steps_;
};

}  // namespace sc

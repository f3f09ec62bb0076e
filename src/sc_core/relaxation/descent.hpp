// The decisions of damped Newton for one problem, apart from the arithmetic. A step is accepted
// when it lowers the sum of squares of the residuals, each divided by its equation's scale at the
// point that the step leaves.
#pragma once

#include <cstddef>

namespace sc {

struct NewtonOptions {
  // No scaled residual of a solution exceeds this. The iteration goes on to a thousandth of it
  // unless rounding stops it first.
  double tolerance = 1e-10;
  int max_iterations = 100;
  // Whether a step must lower the residuals, or merely stay in the domain.
  bool damped = true;

  double target() const { return tolerance / 1000; }
};

enum class NewtonStatus { converged, domain, singular, stalled, diverging, out_of_iterations };

struct NewtonOutcome {
  NewtonStatus status;
  int iterations;
  double error;        // The largest, over periods, of the norm of the scaled residuals.
  std::size_t period;  // Where the Jacobian is singular, if that is the status.
};

// A point under its own scales, and under the old ones of the point before. Errors are NaN outside
// the domain. The flags are known only where an error is within the tolerance.
struct Evaluation {
  double merit = 0, error = 0, old_merit = 0, old_error = 0;
  bool admissible = true;  // Every value is finite, and positive if declared so.
  // Scales have a floor, which may hide the residuals of values, or whole variables, far below it.
  bool faint_values = false, faint_variable = false;
};

class Descent {
 public:
  enum class Verdict { accept, shorten, reject };

  Descent() = default;
  Descent(const NewtonOptions& options, const Evaluation& start);

  bool running() const { return running_; }
  const NewtonOutcome& outcome() const { return outcome_; }
  // Of the step to try; 0 once there is none.
  double length() const { return length_; }

  // Whether aim() needs the step's size relative to the variables.
  bool doubts_residuals() const { return within_tolerance() && now_.faint_variable; }
  // Begins a line search, given the step's largest change in logs.
  void aim(double largest_log, double largest_relative);
  // Whether the trial should be the last, and if so whether it is; the old scales suffice for that.
  bool expects_target() const;
  bool hits_target(const Evaluation& trial) const;
  Verdict judge(const Evaluation& trial);
  // Stays at the last accepted point.
  void give_up(NewtonStatus status, std::size_t period = 0);

 private:
  bool within_tolerance() const { return now_.error <= options_.tolerance; }
  void arrive(const Evaluation& point);
  void finish(NewtonStatus status, std::size_t period = 0);

  NewtonOptions options_;
  NewtonOutcome outcome_{};
  Evaluation now_;
  double earlier_error_ = 0, best_merit_ = 0;
  double length_ = 0, longest_ = 0, largest_log_ = 0, log_step_ = 0;
  int halvings_ = 0, idle_ = 0;
  bool running_ = false, polishing_ = false, unsettled_ = false;
};

}  // namespace sc

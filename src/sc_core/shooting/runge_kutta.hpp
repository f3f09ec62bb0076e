// Marches a continuous-time model with Dormand and Prince's adaptive pair of orders 5 and 4.
//
// A point is two differential variables, their time derivatives, the time, and any algebraic
// variables. The trials share each step, whose length suits the most demanding of them.
#pragma once

#include "sc_core/interrupt.hpp"
#include "sc_core/shooting/point_solver.hpp"

namespace sc::shooting {

class RungeKuttaStepper final : public Stepper {
 public:
  static constexpr std::size_t kOrder = 2, kTimeRow = 2 * kOrder;

  // `rates` completes a point from its differential variables and time. Row 0 of the series is the
  // time of each date, and a date's other series hold until the next later one.
  RungeKuttaStepper(const PointSystem& rates, const Inputs& inputs, bool backward, Target target,
                    double tolerance, Interrupt& interrupt);

  Trials open(double* points) override;
  Trials step(std::size_t date, const double* from, double* to, Trials alive,
              const Guesser&) override;
  void miss(const double* points, double* misses) override { target_.miss(points, misses); }

 private:
  static constexpr std::size_t kValues = kOrder * kTrials, kStages = 7;

  struct Attempt {
    Trials passed;  // within their tolerance
    Trials tame;    // barely changed
    double error;   // the largest, in units of the tolerance
  };

  Trials evaluate(const double* values, double time, std::size_t stage, Trials alive);
  Attempt attempt(const double* start, double time, double length, Trials alive);

  PointSolver rates_;
  const double* times_;
  const std::size_t width_, last_period_;
  const bool backward_;
  const Target target_;
  const double tolerance_;
  double floors_[kOrder];  // errors are relative to values no smaller than these
  Interrupt& interrupt_;
  std::vector<double> known_, found_;
  double slopes_[kStages][kValues];
  double length_ = 1;  // of the next step
};

}  // namespace sc::shooting

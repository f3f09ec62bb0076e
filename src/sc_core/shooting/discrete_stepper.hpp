// Marches a discrete-time model, forward or backward.
#pragma once

#include "sc_core/shooting/point_solver.hpp"

namespace sc::shooting {

// All systems have the same rows. Only `step` is required.
struct DiscreteSystems {
  const PointSystem* step;
  const PointSystem* opening;  // without it, trial points are complete as they are
  // `step` with every multiplier at its bound, which is tried first as it is much cheaper. Its
  // result is not negative where that is the solution.
  const PointSystem* slack_step;
  const PointSystem* ending;  // its result is the miss; without it, the miss is that of `target`
};

class DiscreteStepper final : public Stepper {
 public:
  DiscreteStepper(const DiscreteSystems& systems, const Inputs& inputs, bool backward,
                  Target target);

  Trials open(double* points) override;
  Trials step(std::size_t date, const double* from, double* to, Trials alive) override;
  void miss(const double* points, double* misses) override;

 private:
  const double* errors_allowed(const double* points, Trials alive);
  bool stays_slack(std::size_t period, const double* from, double* to, Trials alive,
                   const double* errors);

  const std::vector<std::size_t>& tears_;
  const std::size_t width_, last_period_;
  const bool backward_;
  const Target target_;
  PointSolver step_;
  std::optional<PointSolver> opening_, slack_step_, ending_;
  std::vector<double> saved_;
  double errors_[kTrials];
};

}  // namespace sc::shooting

// Marches a discrete-time model, forward or backward.
#pragma once

#include "sc_core/shooting/quick_solver.hpp"

namespace sc::shooting {

// All systems have the same rows. Only `step` is required.
struct DiscreteSystems {
  const PointSystem* step;
  // `step` with every multiplier at its bound, which is tried first as it is much cheaper. Its
  // result is not positive where that is the solution.
  const PointSystem* slack_step;
  const QuickSystem* quick_step;     // takes its place where there is at most one tear
  const PointSystem* opening;        // without it, trial points are complete as they are
  const PointSystem* slack_opening;  // to `opening` as `slack_step` is to `step`
  const PointSystem* ending;  // its result is the miss; without it, the miss is that of `target`
};

class DiscreteStepper final : public Stepper {
 public:
  DiscreteStepper(const DiscreteSystems& systems, const Inputs& inputs, bool backward,
                  Target target);

  Trials open(double* points) override;
  void begin_march() override;
  Trials step(std::size_t date, const double* from, double* to, Trials alive,
              const Guesser& guesser) override;
  void miss(const double* points, double* misses) override;

 private:
  // Whether that opens every trial. If not, it leaves the best guesses that it has.
  bool open_slack(double* points);
  Trials solve(std::size_t period, const double* from, double* to, Trials alive,
               const Guesser& guesser);

  const DiscreteSystems systems_;
  const Inputs inputs_;
  const std::size_t width_, last_period_;
  const bool backward_;
  const Target target_;
  std::optional<PointSolver> step_, slack_step_, opening_, slack_opening_, ending_;
  std::optional<QuickSolver> quick_step_;
  std::vector<double> saved_;
  Trials last_alive_ = 0;
  alignas(64) double errors_[kTrials];
};

}  // namespace sc::shooting

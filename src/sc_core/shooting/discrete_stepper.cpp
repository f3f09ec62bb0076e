#include "sc_core/shooting/discrete_stepper.hpp"

#include <algorithm>

namespace sc::shooting {
namespace {

constexpr std::size_t kIterations = 50;
// First trials are wide, and some have no point at all. Only a careful search waits for them.
constexpr std::size_t kGrace = 3;
constexpr double kLeastError = kFullAccuracy * kFullAccuracy;

}  // namespace

DiscreteStepper::DiscreteStepper(const DiscreteSystems& systems, const Inputs& inputs,
                                 bool backward, Target target)
    : systems_(systems),
      inputs_(inputs),
      width_(systems.step->positive.size()),
      last_period_(inputs.periods - 1),
      backward_(backward),
      target_(target),
      saved_(width_ * kTrials) {
  std::fill_n(errors_, kTrials, kLeastError);
  const Inputs first = inputs.at(backward ? last_period_ : 0);
  if (systems.opening) opening_.emplace(*systems.opening, first);
  if (systems.slack_opening) slack_opening_.emplace(*systems.slack_opening, first);
  if (systems.quick_step) quick_step_.emplace(*systems.quick_step, inputs);
  if (systems.ending) ending_.emplace(*systems.ending, inputs.at(last_period_));
}

Trials DiscreteStepper::open(double* points) {
  if (!opening_) return systems_.step->valid(points);
  std::copy_n(points, saved_.size(), saved_.data());
  if (slack_opening_ && open_slack(points)) return kAllTrials;
  return opening_->solve_from_afar(saved_.data(), points, kAllTrials,
                                   quick_step_ ? kGrace : PointSolver::kPatient);
}

bool DiscreteStepper::open_slack(double* points) {
  Trials solved =
      slack_opening_->solve(saved_.data(), points, kAllTrials, kIterations, nullptr, kGrace);
  solved &= slack_opening_->valid(points);
  // Trials that start at their solution would cut short the grace of those at a bound.
  if (violating(slack_opening_->result(), solved)) solved = 0;
  if (solved == kAllTrials) return true;
  for (std::size_t i = 0; i < saved_.size(); ++i) {
    if (!(solved >> i % kTrials & 1)) points[i] = saved_[i];
  }
  return false;
}

void DiscreteStepper::begin_march() {
  last_alive_ = 0;
  if (quick_step_) quick_step_->forget();
}

Trials DiscreteStepper::step(std::size_t date, const double* from, double* to, Trials alive,
                             const Guesser& guesser) {
  // Like the floor, inexact steps are left out of a careful search. Gaps grow, and slowly.
  if (target_.floor && (date % 8 == 0 || alive != last_alive_)) {
    SC_IN_LANES(shooting_allow_errors)(from + target_.row * kTrials, alive, kLeastError, errors_);
  }
  last_alive_ = alive;
  // A step's series are those of the earlier of its two periods.
  alive = solve(backward_ ? last_period_ - date : date - 1, from, to, alive, guesser);
  alive = systems_.step->valid(to, alive) & ~target_.hopeless(from, to);
  if (alive) fill_dead_trials(to, width_, alive, Span(alive).trials());
  return alive;
}

Trials DiscreteStepper::solve(std::size_t period, const double* from, double* to, Trials alive,
                              const Guesser& guesser) {
  const auto [unsettled, constrained] =
      quick_step_ ? quick_step_->solve(period, from, to, alive, errors_, guesser)
                  : QuickSolver::Left{alive, 0};
  if (!(unsettled | constrained)) return alive;
  const Span span(unsettled | constrained);
  const Trials hard = alive & span.trials();
  const auto attempt = [&](std::optional<PointSolver>& solver, const PointSystem& system) {
    if (!solver) solver.emplace(system, inputs_);
    solver->select_period(period);
    for (const auto row : system.tears) {
      double guess[kTrials];
      guesser.guess(row, guess);
      std::copy(guess + span.begin, guess + span.end, to + row * kTrials + span.begin);
    }
    return solver->solve(from, to, hard, kIterations, errors_);
  };
  if (systems_.slack_step && attempt(slack_step_, *systems_.slack_step) == hard &&
      !violating(slack_step_->result(), hard)) {
    return alive;
  }
  return (alive & ~hard) | attempt(step_, *systems_.step);
}

void DiscreteStepper::miss(const double* points, double* misses) {
  if (!ending_) return target_.miss(points, misses);
  ending_->solve(points, saved_.data(), kAllTrials, kIterations);
  std::copy_n(ending_->result(), kTrials, misses);
}

}  // namespace sc::shooting

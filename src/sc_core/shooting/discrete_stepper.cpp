#include "sc_core/shooting/discrete_stepper.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace sc::shooting {
namespace {

constexpr std::size_t kIterations = 50;

}  // namespace

DiscreteStepper::DiscreteStepper(const DiscreteSystems& systems, const Inputs& inputs,
                                 bool backward, Target target)
    : tears_(systems.step->tears),
      width_(systems.step->positive.size()),
      last_period_(inputs.periods - 1),
      backward_(backward),
      target_(target),
      step_(*systems.step, inputs),
      saved_(width_ * kTrials) {
  if (systems.opening) opening_.emplace(*systems.opening, inputs.at(backward ? last_period_ : 0));
  if (systems.slack_step) slack_step_.emplace(*systems.slack_step, inputs);
  if (systems.ending) ending_.emplace(*systems.ending, inputs.at(last_period_));
}

Trials DiscreteStepper::open(double* points) {
  if (!opening_) return step_.valid(points);
  std::copy_n(points, saved_.size(), saved_.data());
  return opening_->solve_from_afar(saved_.data(), points, kAllTrials);
}

Trials DiscreteStepper::step(std::size_t date, const double* from, double* to, Trials alive) {
  // A step's series are those of the earlier of its two periods.
  const std::size_t period = backward_ ? last_period_ - date : date - 1;
  const double* errors = errors_allowed(from, alive);
  if (!slack_step_ || !stays_slack(period, from, to, alive, errors)) {
    step_.select_period(period);
    alive = step_.solve(from, to, alive, kIterations, errors);
  }
  alive &= step_.valid(to) & ~target_.hopeless(from, to);
  fill_dead_trials(to, width_, alive);
  return alive;
}

// Errors far below the gap between neighbouring trials cannot change their order, and paths that
// far apart never become part of a result. Like the floor, this is left out of a careful search.
const double* DiscreteStepper::errors_allowed(const double* points, Trials alive) {
  if (!target_.floor || tears_.empty()) return nullptr;
  const double* values = points + target_.row * kTrials;
  double gaps[kTrials + 1];  // between each trial and the one before
  for (std::size_t j = 1; j < kTrials; ++j) gaps[j] = std::abs(values[j] / values[j - 1] - 1);
  const Trials pairs = alive & alive << 1;
  for (Trials rest = ~pairs & (2 * kAllTrials + 1); rest; rest &= rest - 1) {
    gaps[std::countr_zero(rest)] = 1;
  }
  for (std::size_t j = 0; j < kTrials; ++j) {
    const double gap = std::min(gaps[j], gaps[j + 1]);
    errors_[j] = gap > 1e-7 ? 1e-3 * gap : kFullAccuracy * kFullAccuracy;
  }
  return errors_;
}

bool DiscreteStepper::stays_slack(std::size_t period, const double* from, double* to, Trials alive,
                                  const double* errors) {
  for (const auto row : tears_) std::copy_n(to + row * kTrials, kTrials, &saved_[row * kTrials]);
  slack_step_->select_period(period);
  Trials slack = slack_step_->solve(from, to, alive, kIterations, errors);
  const double* margins = slack_step_->result();
  for (std::size_t j = 0; j < kTrials; ++j) slack &= ~(Trials{!(margins[j] >= 0)} << j);
  if (slack == alive) return true;
  for (const auto row : tears_) std::copy_n(&saved_[row * kTrials], kTrials, to + row * kTrials);
  return false;
}

void DiscreteStepper::miss(const double* points, double* misses) {
  if (!ending_) return target_.miss(points, misses);
  ending_->solve(points, saved_.data(), kAllTrials, kIterations);
  std::copy_n(ending_->result(), kTrials, misses);
}

}  // namespace sc::shooting

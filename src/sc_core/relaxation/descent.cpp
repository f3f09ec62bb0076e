#include "sc_core/relaxation/descent.hpp"

#include <algorithm>
#include <cmath>

namespace sc {
namespace {

constexpr double kFirstLogStep = 3;      // Doubles while steps of this size succeed.
constexpr int kMostHalvings = 25;        // Of one step.
constexpr int kPatience = 12;            // Iterations in a row that may gain next to nothing.
constexpr double kRunawayLogStep = 1e3;  // A positive variable is heading for zero or infinity.
constexpr double kSettledStep = 1e-7;

}  // namespace

Descent::Descent(const NewtonOptions& options, const Evaluation& start)
    : options_(options), best_merit_(start.merit), log_step_(kFirstLogStep), running_(true) {
  arrive(start);
  if (std::isnan(start.error)) finish(NewtonStatus::domain);
}

void Descent::arrive(const Evaluation& point) {
  earlier_error_ = now_.error;
  now_ = point;
  if (now_.error <= options_.target() && !now_.faint_values) {
    unsettled_ = false;
    finish(NewtonStatus::converged);
  } else if (outcome_.iterations == options_.max_iterations) {
    finish(NewtonStatus::out_of_iterations);
  }
}

void Descent::finish(NewtonStatus status, std::size_t period) {
  if (within_tolerance() && !(unsettled_ && now_.faint_variable)) {
    status = now_.admissible ? NewtonStatus::converged : NewtonStatus::diverging;
  } else if (status != NewtonStatus::domain && largest_log_ > kRunawayLogStep &&
             status != NewtonStatus::out_of_iterations) {
    status = NewtonStatus::diverging;
  }
  outcome_ = {status, outcome_.iterations, now_.error, period};
  running_ = false;
}

void Descent::give_up(NewtonStatus status, std::size_t period) {
  length_ = 0;
  if (running_) finish(status, period);
}

void Descent::aim(double largest_log, double largest_relative) {
  unsettled_ = doubts_residuals() && !(largest_relative <= kSettledStep);
  polishing_ = within_tolerance() && !unsettled_;
  largest_log_ = largest_log;
  length_ = longest_ = std::min(1.0, log_step_ / largest_log);
  halvings_ = 0;
}

bool Descent::expects_target() const {
  const double gain = now_.error / earlier_error_;  // The next is about its square.
  return length_ == 1 && now_.error < 1e-5 && now_.error * gain * gain < 3 * options_.target();
}

bool Descent::hits_target(const Evaluation& trial) const {
  return expects_target() && trial.old_error <= options_.target() && !trial.faint_values;
}

Descent::Verdict Descent::judge(const Evaluation& trial) {
  if (hits_target(trial)) {
    Evaluation last = trial;
    last.error = trial.old_error;
    ++outcome_.iterations;
    arrive(last);
    return Verdict::accept;
  }
  const bool inside = !std::isnan(trial.error), close = trial.error <= options_.tolerance;
  if (polishing_ && !close) {
    give_up(NewtonStatus::converged);
    return Verdict::reject;
  }
  const bool lower = trial.old_merit <= (1 - 1e-4 * length_) * now_.merit;
  if (!inside || !(lower || !options_.damped || (close && !unsettled_))) {
    length_ /= 2;
    if (halvings_++ < kMostHalvings) return Verdict::shorten;
    give_up(inside ? NewtonStatus::stalled : NewtonStatus::domain);
    return Verdict::reject;
  }

  log_step_ = length_ == longest_ && longest_ < 1 ? 2 * log_step_ : kFirstLogStep;
  const bool gained =
      options_.damped ? trial.old_merit < 0.97 * now_.merit : trial.merit < 0.97 * best_merit_;
  best_merit_ = std::min(best_merit_, trial.merit);
  idle_ = gained ? 0 : idle_ + 1;
  ++outcome_.iterations;
  arrive(trial);
  if (running_ && (idle_ == kPatience || (polishing_ && !(now_.error < 0.7 * earlier_error_)))) {
    finish(NewtonStatus::stalled);
  }
  return Verdict::accept;
}

}  // namespace sc

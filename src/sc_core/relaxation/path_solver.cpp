#include "sc_core/relaxation/path_solver.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace sc {
namespace {

constexpr double kFirstLogStep = 3;      // Doubles while steps of this size succeed.
constexpr int kMostHalvings = 25;        // Of one step.
constexpr int kPatience = 12;            // Iterations in a row that may gain next to nothing.
constexpr double kRelativeFloor = 1e-4;  // Of a variable's size; keeps scales off zero.

std::size_t checked(std::size_t periods) {
  if (periods == 0 || periods > 100'000'000) throw std::invalid_argument("periods out of range");
  return periods;
}

}  // namespace

PathSolver::PathSolver(std::shared_ptr<const NewtonSystem> system, std::size_t periods,
                       const Lapack* lapack, bool pivot_across_periods)
    : system_(std::move(system)),
      periods_(checked(periods)),
      frame_(*system_->program, periods),
      values_(system_->variables(), periods, 1, 1.0),
      trial_(system_->variables(), periods, 1, 1.0),
      coefficients_(system_->program->extent(kOutput).rows, periods),
      weights_(system_->variables(), periods, 0),
      trial_weights_(system_->variables(), periods, 0),
      summary_(kSummaryCount, periods, 0),
      no_offsets_(system_->variables()),
      steps_(*system_, coefficients_, periods, lapack, pivot_across_periods) {
  frame_.main().bind(kOutput, coefficients_);
  frame_.main().bind(kSummary, summary_);
  set_offsets(nullptr);
}

void PathSolver::set_offsets(const double* offsets) {
  if (offsets == nullptr) return frame_.main().broadcast(kOffsets, no_offsets_.data());
  if (!std::exchange(has_offset_table_, true)) offsets_ = Table(system_->variables(), periods_, 0);
  for (std::size_t row = 0; row < system_->variables(); ++row) {
    std::copy_n(offsets + row * periods_, periods_, offsets_[row]);
  }
  frame_.main().bind(kOffsets, offsets_);
}

void PathSolver::begin(const Ends& ends, double gain, double target) {
  if ((ends.start.active() || ends.end.active()) && periods_ < 4) {
    throw std::invalid_argument("an extrapolated end needs four periods");
  }
  extrapolate(values_, ends);
  double largest = 0;
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    largest = std::max(largest, SC_IN_LANES(measure)(values_[v] - 1, periods_ + 2).largest);
  }
  double settings[kSettingCount];
  settings[kGain] = gain;
  settings[kFloor] = kRelativeFloor * (largest > 0 && largest < 1 ? largest : 1);
  settings[kTarget] = target;
  frame_.main().broadcast(kSettings, settings);
}

void PathSolver::extrapolate(Table& values, const Ends& ends) const {
  const auto beyond = [](const Extrapolation& rule, double nearest, double next, bool in_logs) {
    if (rule.second == 0) return nearest;
    return in_logs ? nearest * (nearest / next) : nearest + (nearest - next);
  };
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    double *const first = values[v], *const last = first + periods_ - 1;
    const bool in_logs = system_->positive[v];
    if (ends.start.active()) first[-1] = beyond(ends.start, first[0], first[1], in_logs);
    if (ends.end.active()) last[1] = beyond(ends.end, last[0], last[-1], in_logs);
  }
  if (!ends.end.active() || ends.state_feedback == nullptr) return;
  for (std::size_t state = 0; state < system_->states; ++state) {
    const int variable = system_->kept[state];
    const double* const last = values[variable] + periods_ - 1;
    const double bend = system_->positive[variable]
                            ? std::log(last[0] / last[-1] * (last[-2] / last[-1]))
                            : last[0] - 2 * last[-1] + last[-2];
    for (std::size_t v = 0; v < system_->variables(); ++v) {
      const double change = bend * ends.state_feedback[v * system_->states + state];
      double& value = values[v][periods_];
      value = system_->positive[v] ? value * std::exp(change) : value + change;
    }
  }
}

PathSolver::Evaluation PathSolver::evaluate(const Table& values, Interrupt& interrupt) {
  Frame& frame = frame_.main();
  frame.bind(kVariables, values);
  frame.bind(kOldWeights, weights_);
  frame.bind(kWeights, trial_weights_);
  constexpr std::size_t kBetweenPolls = 64 * kChunk;
  for (std::size_t begin = 0; begin < periods_; begin += kBetweenPolls) {
    interrupt.poll();
    frame.run(begin, std::min(begin + kBetweenPolls, periods_));
  }
  const auto size = [&](SummaryRow row) { return SC_IN_LANES(measure)(summary_[row], periods_); };
  const RowSize merit = size(kMerit);
  const double error = std::isfinite(merit.total) ? std::sqrt(merit.largest) : std::nan("");
  return {merit.total, size(kOldMerit).total, error, size(kExcess).total == 0};
}

void PathSolver::move(double length, const Ends& ends) {
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    const double* const from = values_[v];
    double* const to = trial_[v];
    SC_IN_LANES(advance)(to, from, steps_.step(v), length, system_->positive[v], periods_);
    to[-1] = from[-1];
    // Also fills the spare lanes, where stray values would send the tape down its slow branches.
    std::fill(to + periods_, to + padded(periods_) + 1, from[periods_]);
  }
  extrapolate(trial_, ends);
}

bool PathSolver::admissible() const {
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    const double* const row = values_[v];
    if (!std::isfinite(SC_IN_LANES(measure)(row, periods_).total)) return false;
    if (system_->positive[v] && !(*std::min_element(row, row + periods_) > 0)) return false;
  }
  return true;
}

NewtonOutcome PathSolver::newton(const Ends& ends, const NewtonOptions& options,
                                 Interrupt& interrupt) {
  begin(ends, 1, options.tolerance / 1000);
  Evaluation now = evaluate(values_, interrupt);
  std::swap(weights_, trial_weights_);
  int iteration = 0, idle = 0;
  const auto outcome = [&](NewtonStatus status, std::size_t period = 0) {
    if (now.error <= options.tolerance) {
      status = admissible() ? NewtonStatus::converged : NewtonStatus::diverging;
    }
    return NewtonOutcome{status, iteration, now.error, period};
  };
  if (std::isnan(now.error)) return outcome(NewtonStatus::domain);

  double log_step = kFirstLogStep, best_merit = now.merit;
  while (!now.on_target) {
    if (iteration == options.max_iterations) return outcome(NewtonStatus::out_of_iterations);
    if (const auto period = steps_.solve(ends, nullptr, nullptr, interrupt)) {
      return outcome(NewtonStatus::singular, *period);
    }
    double largest_log = 0;
    for (std::size_t v = 0; v < system_->variables(); ++v) {
      const RowSize size = SC_IN_LANES(measure)(steps_.step(v), periods_);
      if (!std::isfinite(size.total)) return outcome(NewtonStatus::singular, periods_ - 1);
      if (system_->positive[v]) largest_log = std::max(largest_log, size.largest);
    }

    const bool polishing = now.error <= options.tolerance;
    const double longest = std::min(1.0, log_step / largest_log);
    double length = longest;
    Evaluation trial;
    for (int halvings = 0;; ++halvings, length /= 2) {
      move(length, ends);
      trial = evaluate(trial_, interrupt);
      const bool inside = !std::isnan(trial.error);
      if (polishing && !(trial.error <= options.tolerance)) return outcome(NewtonStatus::converged);
      if (inside && (polishing || !options.damped || trial.error <= options.tolerance ||
                     trial.old_merit <= (1 - 1e-4 * length) * now.merit)) {
        break;
      }
      if (halvings == kMostHalvings) {
        return outcome(inside ? NewtonStatus::stalled : NewtonStatus::domain);
      }
    }
    log_step = length == longest && longest < 1 ? 2 * log_step : kFirstLogStep;
    std::swap(values_, trial_);
    std::swap(weights_, trial_weights_);
    const Evaluation before = std::exchange(now, trial);
    ++iteration;
    if (polishing && !(now.error < 0.7 * before.error)) break;

    const bool gained =
        options.damped ? now.old_merit < 0.97 * before.merit : now.merit < 0.97 * best_merit;
    best_merit = std::min(best_merit, now.merit);
    idle = gained ? 0 : idle + 1;
    if (idle == kPatience) {
      return outcome(largest_log > 1e3 ? NewtonStatus::diverging : NewtonStatus::stalled);
    }
  }
  return outcome(NewtonStatus::stalled);
}

std::optional<std::size_t> PathSolver::solve_linear(const Ends& ends, const double* start_shift,
                                                    const double* end_shift, Interrupt& interrupt) {
  begin(ends, 0, 0);
  evaluate(values_, interrupt);
  return steps_.solve(ends, start_shift, end_shift, interrupt);
}

}  // namespace sc

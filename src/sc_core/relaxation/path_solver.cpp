#include "sc_core/relaxation/path_solver.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "sc_core/linalg/sweep_kernels.hpp"

namespace sc {
namespace {

constexpr double kRelativeFloor = 1e-4;  // Of the largest value up to 1; keeps scales off zero.
constexpr double kFaint = 1e-2;          // Of the floor.

std::size_t checked(std::size_t periods) {
  if (periods == 0 || periods > 100'000'000) throw std::invalid_argument("periods out of range");
  return periods;
}

}  // namespace

PathSolver::PathSolver(std::shared_ptr<const NewtonSystem> system, std::size_t periods,
                       const Lapack* lapack, bool pivot_across_periods, std::size_t width)
    : system_(std::move(system)),
      periods_(checked(periods)),
      width_(width),
      columns_(periods * width),
      frame_(*system_->program, periods, width),
      residual_instructions_(system_->program->main.instructions_until({kSummary, kOldMerit, 0})),
      values_(system_->variables(), columns_, width, 1.0),
      trial_(system_->variables(), columns_, width, 1.0),
      coefficients_(system_->program->extent(kOutput).rows, columns_, width),
      weights_(system_->variables(), columns_, 0),
      trial_weights_(system_->variables(), columns_, 0),
      summary_(kSummaryCount, columns_, 0),
      settings_(kSettingCount, kMaxLanes, 0),
      no_offsets_(system_->variables()),
      steps_(*system_, coefficients_, periods, width, lapack, pivot_across_periods) {
  frame_.main().bind(kOutput, coefficients_);
  frame_.main().bind(kSummary, summary_);
  frame_.main().bind_lanes(kSettings, settings_);
  set_offsets(nullptr);
}

std::size_t PathSolver::widest(const NewtonSystem& system) {
  return system.kept.size() - system.recursive <= kLargestSmallBlock ? lane_count() : 1;
}

void PathSolver::set_offsets(const double* offsets) {
  if (offsets == nullptr) return frame_.main().broadcast(kOffsets, no_offsets_.data());
  if (!std::exchange(has_offset_table_, true)) offsets_ = Table(system_->variables(), columns_, 0);
  for (std::size_t row = 0; row < system_->variables(); ++row) {
    std::copy_n(offsets + row * columns_, columns_, offsets_[row]);
  }
  frame_.main().bind(kOffsets, offsets_);
}

PathSolver::ByLane<RowSize> PathSolver::measure(const double* row) const {
  ByLane<RowSize> sizes;
  SC_IN_LANES(measure)(row, periods_, width_, sizes.data());
  return sizes;
}

void PathSolver::begin(const Ends& ends, double gain) {
  if ((ends.start.active() || ends.end.active()) && (periods_ < 4 || width_ > 1)) {
    throw std::invalid_argument("an extrapolated end needs four periods of one problem");
  }
  extrapolate(values_, ends);
  ByLane<double> largest{};
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    const double *const before = values_[v] - width_, *const after = values_[v] + columns_;
    for (std::size_t i = 0; i < width_; ++i) {
      largest[i] = std::max({largest[i], std::abs(before[i]), std::abs(after[i])});
    }
  }
  const auto small = [&] { return *std::min_element(&largest[0], &largest[0] + width_) < 1; };
  for (std::size_t v = 0; v < system_->variables() && small(); ++v) {
    const auto sizes = measure(values_[v]);
    for (std::size_t i = 0; i < width_; ++i) largest[i] = std::max(largest[i], sizes[i].largest);
  }
  for (std::size_t i = 0; i < kMaxLanes; ++i) {
    const double size = largest[i & (width_ - 1)];
    settings_[kGain][i] = gain;
    settings_[kFloor][i] = kRelativeFloor * (size > 0 && size < 1 ? size : 1);
  }
}

void PathSolver::extrapolate(Table& values, const Ends& ends) const {
  if (!ends.start.active() && !ends.end.active()) return;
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

void PathSolver::run(const Table& values, bool whole, Interrupt& interrupt) {
  Frame& frame = frame_.main();
  frame.bind(kVariables, values);
  frame.bind(kOldWeights, weights_);
  frame.bind(kWeights, trial_weights_);
  constexpr std::size_t kBetweenPolls = 64 * kChunk;
  for (std::size_t begin = 0; begin < columns_; begin += kBetweenPolls) {
    interrupt.poll();
    const std::size_t end = std::min(begin + kBetweenPolls, columns_);
    const std::size_t length = whole ? Frame::kAll : residual_instructions_;
    if (columns_ > kBetweenPolls) {
      frame.run_from_memory(begin, end, length);
    } else {
      frame.run(begin, end, length);
    }
  }
}

PathSolver::ByLane<Evaluation> PathSolver::evaluate(const Table& values, bool whole,
                                                    double tolerance, Interrupt& interrupt) {
  run(values, whole, interrupt);
  const auto old = measure(summary_[kOldMerit]), own = whole ? measure(summary_[kMerit]) : old;
  const auto error = [](const RowSize& merit) {
    return std::isfinite(merit.total) ? std::sqrt(merit.largest) : std::nan("");
  };
  ByLane<Evaluation> points;
  bool close = false;
  for (std::size_t i = 0; i < width_; ++i) {
    points[i] = {own[i].total, error(own[i]), old[i].total, error(old[i])};
    close = close || points[i].error <= tolerance || points[i].old_error <= tolerance / 1000;
  }
  if (close) inspect(values, points);
  return points;
}

void PathSolver::inspect(const Table& values, ByLane<Evaluation>& points) const {
  const bool is_guess = &values == &values_;  // Its zeros may stand for values that are faint.
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    const auto sizes = measure(values[v]);
    for (std::size_t i = 0; i < width_; ++i) {
      const auto [total, largest, smallest_nonzero, smallest] = sizes[i];
      const double faint = kFaint * settings_[kFloor][i];
      Evaluation& point = points[i];
      if (!std::isfinite(total)) point.admissible = false;
      if (system_->positive[v]) {
        // A step in logs keeps the sign of the first value.
        if (!(smallest > 0 && values[v][i] > 0)) point.admissible = false;
        continue;
      }
      point.faint_values |= (is_guess && point.error > 0 ? smallest : smallest_nonzero) < faint;
      point.faint_variable |= largest > 0 && largest < faint;
    }
  }
}

void PathSolver::move(const ByLane<Descent>& descents, const Ends& ends) {
  ByLane<double> lengths;
  for (std::size_t i = 0; i < kMaxLanes; ++i) lengths[i] = descents[i & (width_ - 1)].length();
  const auto advance = SC_IN_LANES(advance);
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    const double* const from = values_[v];
    double* const to = trial_[v];
    advance(to, from, steps_.step(v), lengths.data(), system_->positive[v], columns_);
    if (width_ > 1) {
      std::copy_n(from - width_, width_, to - width_);
      std::copy_n(from + columns_, width_, to + columns_);
      continue;
    }
    to[-1] = from[-1];
    // Also fills the spare lanes, where stray values would send the tape down its slow branches.
    std::fill(to + periods_, to + padded(periods_) + 1, from[periods_]);
  }
  extrapolate(trial_, ends);
}

void PathSolver::aim(ByLane<Descent>& descents) {
  ByLane<double> in_logs{}, relative{};
  const bool doubts = std::any_of(&descents[0], &descents[0] + width_, [](const Descent& descent) {
    return descent.running() && descent.doubts_residuals();
  });
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    const bool positive = system_->positive[v];
    if (!positive && !doubts) continue;
    const auto steps = measure(steps_.step(v)), sizes = positive ? steps : measure(values_[v]);
    for (std::size_t i = 0; i < width_; ++i) {
      const double unit = positive ? 1 : std::max(sizes[i].largest, settings_[kFloor][i]);
      relative[i] = std::max(relative[i], steps[i].largest / unit);
      if (positive) in_logs[i] = std::max(in_logs[i], steps[i].largest);
      if (positive && !std::isfinite(steps[i].total)) {
        descents[i].give_up(NewtonStatus::singular, periods_ - 1);
      }
    }
  }
  for (std::size_t i = 0; i < width_; ++i) {
    if (descents[i].running()) {
      descents[i].aim(in_logs[i], relative[i]);
    } else {
      descents[i].give_up(NewtonStatus::converged);  // Keeps its outcome, and stays where it is.
    }
  }
}

bool PathSolver::search_line(ByLane<Descent>& descents, const Ends& ends, double tolerance,
                             Interrupt& interrupt) {
  ByLane<bool> open{};
  for (std::size_t i = 0; i < width_; ++i) open[i] = descents[i].running();
  const auto all_open = [&](const auto& holds) {
    for (std::size_t i = 0; i < width_; ++i) {
      if (open[i] && !holds(i)) return false;
    }
    return true;
  };
  bool moved = false, steps_checked = false;
  for (bool changed = true; std::exchange(changed, false);) {
    const bool decided = all_open([](std::size_t) { return false; });
    if (decided && !moved) break;
    move(descents, ends);
    if (decided) break;
    ByLane<Evaluation> trials;
    bool last = !moved && all_open([&](std::size_t i) { return descents[i].expects_target(); });
    if (last) {
      trials = evaluate(trial_, false, tolerance, interrupt);
      last = all_open([&](std::size_t i) { return descents[i].hits_target(trials[i]); });
    }
    if (!last) trials = evaluate(trial_, true, tolerance, interrupt);
    // A step that is not finite is rare, so it is looked for only when a trial is undefined.
    const bool defined = all_open([&](std::size_t i) { return !std::isnan(trials[i].error); });
    for (std::size_t v = 0; v < system_->variables() && !defined && !steps_checked; ++v) {
      const auto steps = measure(steps_.step(v));
      for (std::size_t i = 0; i < width_; ++i) {
        if (!open[i] || std::isfinite(steps[i].total)) continue;
        descents[i].give_up(NewtonStatus::singular, periods_ - 1);
        open[i] = false, changed = true;
      }
    }
    steps_checked = true;
    for (std::size_t i = 0; i < width_; ++i) {
      if (!open[i]) continue;
      const Descent::Verdict verdict = descents[i].judge(trials[i]);
      open[i] = verdict == Descent::Verdict::shorten;
      (verdict == Descent::Verdict::accept ? moved : changed) = true;
    }
  }
  return moved;
}

PathSolver::Outcomes PathSolver::descend(const Ends& ends, const NewtonOptions& options,
                                         Interrupt& interrupt) {
  begin(ends, 1);
  const auto starts = evaluate(values_, true, options.tolerance, interrupt);
  std::swap(weights_, trial_weights_);
  ByLane<Descent> descents;
  for (std::size_t i = 0; i < width_; ++i) descents[i] = Descent(options, starts[i]);
  while (std::any_of(&descents[0], &descents[0] + width_, [](auto& d) { return d.running(); })) {
    if (const auto period = steps_.solve(ends, nullptr, nullptr, interrupt)) {
      descents[0].give_up(NewtonStatus::singular, *period);
      break;
    }
    aim(descents);
    if (!search_line(descents, ends, options.tolerance, interrupt)) break;
    std::swap(values_, trial_);
    std::swap(weights_, trial_weights_);
  }
  Outcomes outcomes{};
  for (std::size_t i = 0; i < width_; ++i) outcomes[i] = descents[i].outcome();
  return outcomes;
}

std::optional<std::size_t> PathSolver::solve_linear(const Ends& ends, const double* start_shift,
                                                    const double* end_shift, Interrupt& interrupt) {
  begin(ends, 0);
  run(values_, true, interrupt);
  std::swap(weights_, trial_weights_);
  return solve_again(ends, start_shift, end_shift, interrupt);
}

double PathSolver::imbalance(const double* step, double length, Interrupt& interrupt) {
  ByLane<double> lengths;
  lengths.fill(length);
  for (std::size_t v = 0; v < system_->variables(); ++v) {
    double* const to = trial_[v];
    std::fill(std::copy_n(step + v * periods_, periods_, to), to + padded(periods_), 0.0);
    SC_IN_LANES(advance)(to, values_[v], to, lengths.data(), system_->positive[v], periods_);
    to[-1] = values_[v][-1];
    std::fill(to + periods_, to + padded(periods_) + 1, values_[v][periods_]);
  }
  std::fill_n(settings_[kGain], kMaxLanes, 1.0);
  run(trial_, false, interrupt);
  summary_[kOldMerit][0] = summary_[kOldMerit][periods_ - 1] = 0;
  const RowSize merit = measure(summary_[kOldMerit])[0];
  return std::isfinite(merit.total) ? std::sqrt(merit.largest) : std::nan("");
}

}  // namespace sc

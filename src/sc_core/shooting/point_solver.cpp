#include "sc_core/shooting/point_solver.hpp"

#include <algorithm>
#include <stdexcept>

namespace sc::shooting {
namespace {

Table trial_rows(std::size_t rows, double fill = 0) { return Table(1, rows * kTrials, 0, fill); }

std::size_t nearest(Trials trials, std::size_t to) {
  for (std::size_t distance = 0;; ++distance) {
    if (to + distance < kTrials && (trials >> (to + distance) & 1)) return to + distance;
    if (distance <= to && (trials >> (to - distance) & 1)) return to - distance;
  }
}

}  // namespace

PointSystem::PointSystem(std::vector<std::shared_ptr<Program>> stages_,
                         std::vector<std::size_t> tears_, std::vector<Bounds> bounds_,
                         std::vector<unsigned char> positive_)
    : stages(std::move(stages_)),
      tears(std::move(tears_)),
      bounds(std::move(bounds_)),
      positive(std::move(positive_)) {
  const std::size_t width = positive.size(), n = tears.size();
  if (stages.size() != (n ? 3 : 1)) throw std::invalid_argument("wrong number of stages");
  if (bounds.size() != n) throw std::invalid_argument("each tear needs its bounds");
  for (const auto row : tears) {
    if (row >= width) throw std::invalid_argument("a tear is not a row of the point");
  }
  for (const auto& stage : stages) {
    if (!stage) throw std::invalid_argument("a stage is missing");
    stage->require_within(kKnown, {width});
    stage->require_within(kFound, {width, 0, 0, true});
    stage->require_within(kWork, {std::size_t{1} << 24, 0, 0, true});
    stage->require_within(kTears, {n});
    stage->require_within(kSystem, {n * (n + 1), 0, 0, true});
  }
}

PointSolver::PointSolver(const PointSystem& system, const Inputs& inputs) : system_(system) {
  const std::size_t n = system.tears.size();
  std::size_t work_rows = 1;
  for (const auto& stage : system.stages)
    work_rows = std::max(work_rows, stage->extent(kWork).rows);
  work_ = trial_rows(work_rows);
  tears_ = trial_rows(n);
  linear_ = trial_rows(n * (n + 1));
  memory_ = trial_rows(newton_memory(n), 1);
  for (const auto row : system.tears) tear_positive_.push_back(system.positive[row]);
  frames_.reserve(system.stages.size());
  for (const auto& stage : system.stages) {
    const auto& frame = frames_.emplace_back(inputs.frame_for(*stage));
    frame->main().bind(kWork, work_[0], kTrials);
    frame->main().bind(kTears, tears_[0], kTrials);
    frame->main().bind(kSystem, linear_[0], kTrials);
  }
  select_period(0);
}

void PointSolver::select_period(std::size_t period) {
  for (auto& frame : frames_) frame->select_period(period);
}

Trials PointSolver::solve(const double* known, double* found, Trials alive, std::size_t iterations,
                          const double* errors, std::size_t grace) {
  if (!alive) return 0;
  const Span span(alive);
  for (auto& frame : frames_) {
    frame->main().bind(kKnown, known, kTrials);
    frame->main().bind(kFound, found, kTrials);
  }
  frames_[0]->main().run(span.begin, span.end);
  const std::size_t n = system_.tears.size();
  if (n == 0) return alive;
  for (std::size_t i = 0; i < n; ++i) {
    std::copy_n(found + system_.tears[i] * kTrials, kTrials, tears_[0] + i * kTrials);
  }
  const NewtonWork work{n,
                        tear_positive_.data(),
                        system_.bounds.data(),
                        kFullAccuracy,
                        tears_[0],
                        linear_[0],
                        memory_[0],
                        errors};
  Trials converged = 0;
  for (std::size_t iteration = 0, end = iterations; alive && iteration < end; ++iteration) {
    const Span pending(alive);
    frames_[1]->main().run(pending.begin, pending.end);
    const auto progress = SC_IN_LANES(shooting_newton_step)(work, alive, iteration == 0);
    converged |= progress.converged;
    if (progress.converged) end = std::min(iterations, iteration + 1 + grace);
    alive &= ~(progress.converged | progress.failed);
  }
  frames_[2]->main().run(span.begin, span.end);
  return converged;
}

Trials PointSolver::solve_from_afar(const double* known, double* found, Trials alive,
                                    std::size_t grace) {
  constexpr std::size_t kIterations = 100;
  const std::vector<double> guess(found, found + system_.positive.size() * kTrials);
  Trials solved = 0;
  for (const double factor : {1.0, 0.3, 3.0, 0.02, 50.0, 1e-4, 1e4}) {
    for (std::size_t i = 0; i < guess.size(); ++i) found[i] = factor * guess[i];
    solved = solve(known, found, alive, kIterations, nullptr, grace);
    solved &= valid(found);
    if (solved || system_.tears.empty()) break;
  }
  for (Trials before = 0; !system_.tears.empty() && (solved & ~before) && solved != alive;) {
    before = solved;
    for (std::size_t trial = 0; trial < kTrials; ++trial) {
      const auto source = nearest(solved, trial);
      for (const auto row : system_.tears)
        found[row * kTrials + trial] = found[row * kTrials + source];
    }
    solved = solve(known, found, alive, kIterations / 3, nullptr, grace);
    solved &= valid(found);
    if ((solved & before) != before) break;
  }
  return solved;
}

}  // namespace sc::shooting

#include "sc_core/shooting/quick_solver.hpp"

#include <cstring>
#include <stdexcept>

namespace sc::shooting {
namespace {

constexpr std::size_t kIterations = 4;
constexpr double kLargestChange = 0.3;  // Longer steps need damping.

}  // namespace

QuickSystem::QuickSystem(std::shared_ptr<Program> program_, std::optional<std::size_t> tear_,
                         std::size_t width_)
    : program(std::move(program_)), tear(tear_), width(width_) {
  if (!program || (tear && *tear >= width))
    throw std::invalid_argument("no program, or no such row");
  program->require_within(kKnown, {width});
  program->require_within(kFound, {width, 0, 0, true});
  program->require_within(kWork, {kResults, 0, 0, true});
  program->require_within(kTears, {1});
  program->require_within(kSystem, {});
}

QuickSolver::QuickSolver(const QuickSystem& system, const Inputs& inputs)
    : system_(system), frame_(inputs.frame_for(*system.program)) {
  frame_->main().bind(kWork, results_[0], kTrials);
  frame_->main().bind(kTears, guess_, kTrials);
}

QuickSolver::Left QuickSolver::solve(std::size_t period, const double* known, double* found,
                                     Trials alive, const double* errors, const Guesser& guesser) {
  frame_->select_period(period);
  Frame& frame = frame_->main();
  frame.bind(kKnown, known, kTrials);
  frame.bind(kFound, found, kTrials);
  const double* const change = results_[QuickSystem::kChange];
  if (system_.tear) guesser.guess(*system_.tear, guess_);
  Trials unsettled = 0, pending = alive;
  for (std::size_t iteration = 1;; ++iteration) {
    const Span span(pending);
    frame.run(span.begin, span.end);
    if (!system_.tear || !(pending = alive & ~unsettled & ~below(change, 1, errors))) break;
    unsettled |= iteration == kIterations
                     ? pending
                     : pending & ~below(change, kLargestChange * kLargestChange);
    if (!(pending &= ~unsettled)) break;
    std::memcpy(guess_, found + *system_.tear * kTrials, sizeof(guess_));
  }
  return {unsettled, violating(results_[QuickSystem::kViolation], alive & ~unsettled)};
}

}  // namespace sc::shooting

#include "sc_core/shooting/quick_solver.hpp"

#include <cstring>
#include <stdexcept>

namespace sc::shooting {
namespace {

constexpr std::size_t kIterations = 4;
constexpr double kLargestChange = 0.3;  // Longer steps need damping.

}  // namespace

QuickSystem::QuickSystem(std::shared_ptr<Program> program_, std::optional<std::size_t> tear_,
                         std::size_t width_, std::shared_ptr<Program> refresh_)
    : program(std::move(program_)),
      tear(tear_),
      width(width_),
      refresh(std::move(refresh_)),
      carried(refresh ? refresh->extent(kCarried).rows : 0) {
  if (!program || (tear && *tear >= width))
    throw std::invalid_argument("no program, or no such row");
  program->require_within(kKnown, {width});
  program->require_within(kFound, {width, 0, 0, true});
  program->require_within(kWork, {kResults, 0, 0, true});
  program->require_within(kTears, {1});
  program->require_within(kSystem, {});
  program->require_within(kCarried, {carried});
  program->require_within(kHandedOn, {carried, 0, 0, true});
  if (!refresh) return;
  refresh->require_within(kKnown, {width});
  refresh->require_within(kCarried, {carried, 0, 0, true});
}

QuickSolver::QuickSolver(const QuickSystem& system, const Inputs& inputs)
    : system_(system),
      frame_(inputs.frame_for(*system.program)),
      handed_(2, system.carried * kTrials, 0, 1) {
  if (system.refresh) refresh_ = inputs.at(0).frame_for(*system.refresh);
  frame_->main().bind(kWork, results_[0], kTrials);
  frame_->main().bind(kTears, guess_, kTrials);
}

void QuickSolver::carry(const double* known, Trials alive) {
  double* const carried = handed_[turn_];
  frame_->main().bind(kCarried, carried, kTrials);
  frame_->main().bind(kHandedOn, handed_[turn_ ^= 1], kTrials);
  const Span span(alive);
  if (remembers_) return fill_dead_trials(carried, system_.carried, alive, span.trials());
  refresh_->select_period(0);
  refresh_->main().bind(kKnown, known, kTrials);
  refresh_->main().bind(kCarried, carried, kTrials);
  refresh_->main().run(span.begin, span.end);
}

QuickSolver::Left QuickSolver::solve(std::size_t period, const double* known, double* found,
                                     Trials alive, const double* errors, const Guesser& guesser) {
  frame_->select_period(period);
  Frame& frame = frame_->main();
  frame.bind(kKnown, known, kTrials);
  frame.bind(kFound, found, kTrials);
  if (refresh_) carry(known, alive);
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
  const Trials constrained = violating(results_[QuickSystem::kViolation], alive & ~unsettled);
  remembers_ = !(unsettled | constrained);
  return {unsettled, constrained};
}

}  // namespace sc::shooting

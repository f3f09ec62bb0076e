#include "sc_core/shooting/quick_solver.hpp"

#include <cstring>
#include <stdexcept>

namespace sc::shooting {
namespace {

constexpr int kIterations = 4;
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

QuickSolver::Outcome QuickSolver::solve(std::size_t period, const double* known, double* found,
                                        Trials alive, const double* errors,
                                        const Guesser& guesser) {
  frame_->select_period(period);
  Frame& frame = frame_->main();
  frame.bind(kKnown, known, kTrials);
  frame.bind(kFound, found, kTrials);
  const double* const change = results_[QuickSystem::kChange];
  if (system_.tear) guesser.guess(*system_.tear, guess_);
  for (int iteration = 1;; ++iteration) {
    frame.run(0, kTrials);
    if (!system_.tear || !(alive & ~below(change, 1, errors))) break;
    if (iteration == kIterations || alive & ~below(change, kLargestChange * kLargestChange)) {
      return Outcome::unsettled;
    }
    std::memcpy(guess_, found + *system_.tear * kTrials, sizeof(guess_));
  }
  return all_slack(results_[QuickSystem::kViolation], alive) ? Outcome::solved
                                                             : Outcome::constrained;
}

}  // namespace sc::shooting

#include "sc_core/shooting/runge_kutta.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace sc::shooting {
namespace {

constexpr double kNodes[] = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
constexpr double kWeights[][6] = {
    {},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}};
constexpr double kErrorWeights[] = {71.0 / 57600,      0,          -71.0 / 16695, 71.0 / 1920,
                                    -17253.0 / 339200, 22.0 / 525, -1.0 / 40};

// An error this much smaller than the gap to the next trial cannot change their order. Only
// trials that are too far apart to become part of a result are allowed it.
constexpr double kShareOfGap = 1e-5, kWideGap = 1e-6;
constexpr double kShortestStep = 1e-9;  // as a share of the span between two dates
// Over such a step, a trial that changes by less is at a jump of its rates, not at a singularity.
constexpr double kTameChange = 1e-7;
constexpr double kTimeResolution = 2e-15;
constexpr std::size_t kMostSteps = 20000, kIterations = 20;

}  // namespace

RungeKuttaStepper::RungeKuttaStepper(const PointSystem& rates, const Inputs& inputs, bool backward,
                                     Target target, double tolerance, Interrupt& interrupt)
    : rates_(rates, inputs),
      times_(inputs.series.data),
      width_(rates.positive.size()),
      last_period_(inputs.periods - 1),
      backward_(backward),
      target_(target),
      tolerance_(tolerance),
      interrupt_(interrupt),
      known_(width_ * kTrials),
      found_(known_) {
  if (width_ <= kTimeRow || inputs.series.rows == 0) {
    throw std::invalid_argument("points and series must hold the time");
  }
  for (std::size_t row = 0; row < kOrder; ++row) floors_[row] = rates.positive[row] ? 0 : 1;
}

Trials RungeKuttaStepper::open(double* points) {
  const std::size_t period = backward_ ? last_period_ : 0;
  length_ = 1;
  std::fill_n(points + kTimeRow * kTrials, kTrials, times_[period]);
  std::copy_n(points, known_.size(), known_.data());
  rates_.select_period(period);
  return rates_.solve_from_afar(known_.data(), points, kAllTrials);
}

Trials RungeKuttaStepper::evaluate(const double* values, double time, std::size_t stage,
                                   Trials alive) {
  std::copy_n(values, kValues, known_.data());
  std::fill_n(&known_[kTimeRow * kTrials], kTrials, time);
  alive = rates_.solve(known_.data(), found_.data(), alive, kIterations);
  alive &= rates_.valid(found_.data());
  fill_dead_trials(found_.data(), width_, alive);
  std::copy_n(&found_[kValues], kValues, slopes_[stage]);
  return alive;
}

// Leaves the end of the step in found_.
RungeKuttaStepper::Attempt RungeKuttaStepper::attempt(const double* start, double time,
                                                      double length, Trials alive) {
  Trials passed = alive, tame = 0;
  double values[kValues];
  for (std::size_t stage = 1; stage < kStages && passed; ++stage) {
    double change[kValues] = {};
    for (std::size_t s = 0; s < stage; ++s) {
      for (std::size_t i = 0; i < kValues; ++i) change[i] += kWeights[stage][s] * slopes_[s][i];
    }
    for (std::size_t i = 0; i < kValues; ++i) values[i] = start[i] + length * change[i];
    // Stopping just short of the end keeps a jump in the inputs there out of this step.
    const double node = std::min(kNodes[stage], 1 - 1e-12);
    passed = evaluate(values, time + node * length, stage, passed);
  }
  double error = passed == alive ? 0 : 1e9;
  for (std::size_t j = 0; j < kTrials; ++j) {
    if (!(passed >> j & 1)) continue;
    const std::size_t other =
        j > 0 && (alive >> (j - 1) & 1) ? j - 1 : std::min(j + 1, kTrials - 1);
    double relative = 0, gap = 0, change = 0;
    for (std::size_t row = 0; row < kOrder; ++row) {
      const std::size_t i = row * kTrials + j;
      const double size = std::max({floors_[row], std::abs(start[i]), std::abs(values[i])});
      double sum = 0;
      for (std::size_t s = 0; s < kStages; ++s) sum += kErrorWeights[s] * slopes_[s][i];
      relative = std::max(relative, std::abs(length * sum) / size);
      change = std::max(change, std::abs(values[i] - start[i]) / size);
      gap = std::max(gap, std::abs(start[row * kTrials + other] - start[i]) / size);
    }
    relative /= std::max(tolerance_, gap > kWideGap ? kShareOfGap * std::min(gap, 10.0) : 0);
    error = std::max(error, relative);
    if (!(relative <= 1)) passed &= ~(Trials{1} << j);
    if (change < kTameChange) tame |= Trials{1} << j;
  }
  return {passed, tame, error};
}

Trials RungeKuttaStepper::step(std::size_t date, const double* from, double* to, Trials alive,
                               const Guesser&) {
  const std::size_t period = backward_ ? last_period_ - date : date - 1;
  const double begin = times_[period + backward_], span = times_[period + !backward_] - begin;
  rates_.select_period(period);
  std::copy_n(from, found_.size(), to);
  fill_dead_trials(to, width_, alive);
  std::copy_n(to, found_.size(), found_.data());
  alive = evaluate(to, std::nextafter(begin, begin + span), 0, alive);

  double done = 0;  // share of the span
  for (std::size_t steps = 1; alive && done < 1; ++steps) {
    if (steps % 64 == 0) interrupt_.poll();
    if (steps > kMostSteps) return 0;
    const double pieces = std::ceil((1 - done) * std::abs(span) / length_ - 1e-9);
    const double share = (1 - done) / std::max(pieces, 1.0);
    auto [passed, tame, error] = attempt(to, begin + done * span, share * span, alive);
    // A jump is crossed once it is located as well as time can be.
    if (share <= kTimeResolution * (1 + std::abs(begin / span))) passed |= tame, error = 0;
    length_ = share * std::abs(span) * std::clamp(0.9 * std::pow(error, -0.2), 0.2, 5.0);
    if (passed == alive) {
      done = pieces <= 1 ? 1 : done + share;
      std::copy_n(found_.data(), found_.size(), to);
      alive &= ~target_.hopeless(from, to);
      std::copy_n(slopes_[kStages - 1], kValues, slopes_[0]);
      continue;
    }
    if (share < kShortestStep && (passed | tame) != alive) {  // The others are at a singularity.
      alive = passed | tame;
      fill_dead_trials(to, width_, alive);
      fill_dead_trials(slopes_[0], kOrder, alive);
      length_ = 1e-2 * std::abs(span);
    }
    std::copy_n(to, found_.size(), found_.data());
  }
  return alive;
}

}  // namespace sc::shooting

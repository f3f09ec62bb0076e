#include "sc_core/simulation/dynamic_perturbation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace sc::simulation {
namespace {

constexpr NewtonStatus kSolved = NewtonStatus::converged;
constexpr int kInsertedPoints = 16;  // Between two points of the guide that are too far apart.

double coordinate(const Setting& setting, std::size_t variable, std::ptrdiff_t date) {
  const double level = setting.path(variable)[date];
  return setting.system->positive[variable] ? std::log(level) : level;
}

std::vector<double> states_at(const Setting& setting, std::ptrdiff_t date) {
  std::vector<double> states(setting.system->states);
  for (std::size_t j = 0; j < states.size(); ++j) {
    states[j] = coordinate(setting, setting.system->kept[j], date);
  }
  return states;
}

class DynamicPerturbation final : public Planner {
 public:
  DynamicPerturbation(const Setting& setting, const DynamicPerturbationOptions& options,
                      const std::vector<LocalPolicy>& reference)
      : setting_(setting),
        system_(*setting.system),
        options_(options),
        reference_(reference),
        horizon_(setting.horizon),
        solver_(setting, horizon_),
        values_(system_.variables()) {}

  void restart() override {
    period_ = 0;
    state_ = states_at(setting_, -1);
    plan_.assign(reference_.begin(), reference_.begin() + horizon_ + 1);
  }

  NewtonStatus replan(const SeriesView& series, const double*, Interrupt& interrupt) override {
    solver_.set_inputs(series);
    trial_ = plan_;
    const bool to_convergence = options_.passes == 0;
    // Old slopes only slow the passes down, which for a large system costs less than new ones.
    const bool thrifty = to_convergence && solver_.large() && !options_.keep_slopes;
    if (options_.steady_policy && (!to_convergence || period_ == 0)) {
      draw_steady_guide(series);
    } else {
      move(trial_[0], state_);
      if (const auto status = solve_date(0, !thrifty); status != kSolved) return status;
      redraw_guide();
    }
    bool exact = !thrifty;
    gap_ = std::numeric_limits<double>::infinity();
    for (passes_ = 1;; ++passes_) {
      for (std::size_t date = horizon_; date-- > 0;) {
        if (solver_.large() || date % 64 == 0) interrupt.poll();
        if (const auto status = solve_date(date, exact); status != kSolved) return status;
      }
      const double before = std::exchange(gap_, redraw_guide());
      if (std::isnan(gap_)) return NewtonStatus::diverging;
      if (to_convergence ? gap_ <= options_.tolerance : passes_ == options_.passes) return kSolved;
      if (to_convergence && passes_ == options_.max_passes) return NewtonStatus::out_of_iterations;
      exact = !thrifty || gap_ > 0.25 * before;
    }
  }

  void accept() override { std::swap(plan_, trial_); }

  void advance() override {
    ++period_;
    take_states(plan_[0], state_);
    if (options_.passes == 0) {
      std::rotate(plan_.begin(), plan_.begin() + 1, plan_.end());
      plan_.back() = reference_[period_ + horizon_];
    } else {
      std::copy_n(reference_.begin() + period_, horizon_ + 1, plan_.begin());
    }
  }

  double value(std::size_t variable) override {
    const double x = trial_[0].value[variable];
    return system_.positive[variable] ? std::exp(x) : x;
  }

  void describe(double* figures) override {
    figures[0] = passes_;
    figures[1] = gap_;
    if (options_.keep_slopes) std::ranges::copy(trial_[0].slopes->matrix, figures + 2);
  }

 private:
  void take_states(const LocalPolicy& from, std::vector<double>& states) const {
    for (std::size_t j = 0; j < states.size(); ++j) states[j] = from.value[system_.kept[j]];
  }

  // The same affine function, written around another point.
  void move(LocalPolicy& policy, const std::vector<double>& anchor) {
    policy.apply(anchor.data(), values_.data());
    std::swap(policy.value, values_);
    policy.anchor = anchor;
  }

  // Follows the policies from this period's choice, and returns the largest move of an anchor.
  double redraw_guide() {
    double largest = 0;
    states_.resize(system_.states);
    for (std::size_t date = 1; date < horizon_; ++date) {
      take_states(trial_[date - 1], states_);
      for (std::size_t j = 0; j < states_.size(); ++j) {
        const double size = system_.positive[system_.kept[j]]
                                ? 1
                                : std::max(std::abs(states_[j]), options_.floors[j]);
        const double moved = std::abs(states_[j] - trial_[date].anchor[j]) / size;
        if (std::isnan(moved)) return moved;
        largest = std::max(largest, moved);
      }
      move(trial_[date], states_);
    }
    return largest;
  }

  void draw_steady_guide(const SeriesView& series) {
    const Polynomial& policy = *options_.steady_policy;
    const SeriesView expected = setting_.view(setting_.series, period_);
    std::vector<double> u(policy.inputs());
    for (std::size_t date = 0; date < horizon_; ++date) {
      LocalPolicy& local = trial_[date];
      local.anchor = state_;
      if (date > 0) take_states(trial_[date - 1], local.anchor);
      for (std::size_t j = 0; j < system_.states; ++j) {
        u[j] = local.anchor[j] - policy.steady[policy.states[j]];
      }
      for (std::size_t shock = 0; shock < policy.shocks; ++shock) {
        const std::size_t at = setting_.shock_rows[shock] * series.stride + date;
        u[system_.states + shock] = series.data[at] - expected.data[at];
      }
      policy.deviations<1>(u.data(), u.data(), local.value.data());
      for (std::size_t v = 0; v < local.value.size(); ++v) local.value[v] += policy.steady[v];
    }
  }

  // If Newton's method fails, it walks to the anchor from that of the next date.
  NewtonStatus solve_date(std::size_t date, bool exact) {
    LocalPolicy& policy = trial_[date];
    const LocalPolicy& next = trial_[date + 1];
    const NewtonStatus direct = solver_.solve(date, policy, next, exact);
    if (direct == kSolved) return direct;
    const std::vector<double> goal = policy.anchor;
    std::vector<double> between = goal;
    policy = next;
    for (int point = 0; point <= kInsertedPoints; ++point) {
      const double left = 1 - static_cast<double>(point) / kInsertedPoints;
      for (std::size_t j = 0; j < goal.size(); ++j) {
        between[j] = goal[j] + left * (next.anchor[j] - goal[j]);
      }
      move(policy, between);
      if (solver_.solve(date, policy, next, true) != kSolved) return direct;
    }
    return kSolved;
  }

  const Setting& setting_;
  const NewtonSystem& system_;
  const DynamicPerturbationOptions& options_;
  const std::vector<LocalPolicy>& reference_;
  std::size_t horizon_, period_ = 0;
  LocalSolver solver_;
  std::vector<LocalPolicy> plan_, trial_;  // One more than the horizon: the last policy is given.
  std::vector<double> state_, states_, values_;
  int passes_ = 0;
  double gap_ = 0;
};

}  // namespace

std::optional<std::vector<LocalPolicy>> reference_policies(
    const Setting& setting, const DynamicPerturbationOptions& options, Interrupt& interrupt) {
  const std::size_t variables = setting.system->variables(), states = setting.system->states;
  auto last = std::make_shared<Slopes>();
  last->matrix.resize(variables * states);
  if (const auto& steady = options.steady_policy) {
    std::copy_n(steady->linear.begin(), variables * states, last->matrix.begin());
    return std::vector(setting.dates(), LocalPolicy{states_at(setting, 0), steady->steady, last});
  }
  std::vector<LocalPolicy> policies(setting.dates());
  LocalSolver solver(setting, policies.size());
  solver.set_inputs(setting.view(setting.series, 0));
  for (std::size_t date = policies.size(); date-- > 0;) {
    interrupt.poll();
    LocalPolicy& policy = policies[date];
    policy.anchor = states_at(setting, static_cast<std::ptrdiff_t>(date) - 1);
    for (std::size_t v = 0; v < variables; ++v)
      policy.value.push_back(coordinate(setting, v, date));
    policy.slopes = last;
    if (date + 1 == policies.size()) continue;
    if (solver.solve(date, policy, policies[date + 1], true) != kSolved) return std::nullopt;
  }
  return policies;
}

std::unique_ptr<Planner> make_dynamic_perturbation(const Setting& setting,
                                                   const DynamicPerturbationOptions& options,
                                                   const std::vector<LocalPolicy>& reference) {
  return std::make_unique<DynamicPerturbation>(setting, options, reference);
}

}  // namespace sc::simulation

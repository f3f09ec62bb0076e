#include "sc_core/simulation/dynamic_perturbation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "sc_core/linalg/dense.hpp"

namespace sc::simulation {
namespace {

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

// One draw's policies, whose anchors are its guide path.
class Guide {
 public:
  Guide(const Setting& setting, const DynamicPerturbationOptions& options,
        const std::vector<LocalPolicy>& reference)
      : setting_(setting),
        system_(*setting.system),
        options_(options),
        reference_(reference),
        horizon_(setting.horizon),
        states_(system_.states),
        values_(system_.variables()) {}

  LocalPolicy& operator[](std::size_t date) { return trial_[date]; }

  void restart() {
    state_ = states_at(setting_, -1);
    plan_.assign(reference_.begin(), reference_.begin() + horizon_ + 1);
  }
  // Begins a trial from the accepted policies, at this period's state.
  void open() {
    trial_ = plan_;
    move(trial_[0], state_);
  }
  void accept() { std::swap(plan_, trial_); }

  void advance_to(std::size_t period) {
    take_states(plan_[0], state_);
    if (options_.passes == 0) {
      std::rotate(plan_.begin(), plan_.begin() + 1, plan_.end());
      plan_.back() = reference_[period + horizon_];
    } else {
      std::copy_n(reference_.begin() + period, horizon_ + 1, plan_.begin());
    }
  }

  // The same affine function, written around another point.
  void move(LocalPolicy& policy, const std::vector<double>& anchor) {
    policy.apply(anchor.data(), values_.data());
    std::swap(policy.value, values_);
    policy.anchor = anchor;
  }

  // Follows the policies from this period's choice, and returns the largest move of an anchor.
  double redraw() {
    double largest = 0;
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

  // `inputs` has room for the states, and then holds this period's innovations.
  void draw_by_steady_policy(std::vector<double> inputs) {
    const Polynomial& policy = *options_.steady_policy;
    for (std::size_t date = 0; date < horizon_; ++date) {
      LocalPolicy& local = trial_[date];
      if (date > 0) take_states(trial_[date - 1], local.anchor);
      for (std::size_t j = 0; j < system_.states; ++j) {
        inputs[j] = local.anchor[j] - policy.steady[policy.states[j]];
      }
      policy.deviations<1>(inputs.data(), inputs.data(), local.value.data());
      for (std::size_t v = 0; v < local.value.size(); ++v) local.value[v] += policy.steady[v];
      std::ranges::fill(inputs, 0.0);
    }
  }

 private:
  void take_states(const LocalPolicy& from, std::vector<double>& states) const {
    for (std::size_t j = 0; j < states.size(); ++j) states[j] = from.value[system_.kept[j]];
  }

  const Setting& setting_;
  const NewtonSystem& system_;
  const DynamicPerturbationOptions& options_;
  const std::vector<LocalPolicy>& reference_;
  std::size_t horizon_;
  std::vector<LocalPolicy> plan_, trial_;  // One more than the horizon: the last policy is given.
  std::vector<double> state_, states_, values_;
};

class DynamicPerturbation final : public Planner {
 public:
  DynamicPerturbation(const Setting& setting, const DynamicPerturbationOptions& options,
                      const std::vector<LocalPolicy>& reference, std::size_t width)
      : setting_(setting), options_(options), equations_(setting, setting.horizon, width) {
    for (std::size_t lane = 0; lane < width; ++lane) {
      guides_.emplace_back(setting, options, reference);
      solvers_.emplace_back(setting, equations_, lane);
    }
  }

  std::size_t width() const override { return guides_.size(); }

  void restart() override {
    period_ = 0;
    for (Guide& guide : guides_) guide.restart();
  }

  ByLane<NewtonStatus> replan(Lanes lanes, const SeriesView& series, const double*,
                              Interrupt& interrupt) override {
    const bool to_convergence = options_.passes == 0, large = is_large(setting_);
    // Old slopes only slow the passes down, which for a large system costs less than new ones.
    const bool thrifty = to_convergence && large && !options_.keep_slopes;
    equations_.set_inputs(series);
    statuses_.fill(kSolved);
    exact_.fill(!thrifty);
    gaps_.fill(std::numeric_limits<double>::infinity());
    draw_first_guides(lanes, series);
    for (int pass = 1; lanes.any(); ++pass) {
      for (std::size_t date = setting_.horizon; date-- > 0 && lanes.any();) {
        if (large || date % 64 == 0) interrupt.poll();
        solve_date(date, lanes);
      }
      for (const std::size_t lane : lanes) {
        const double gap = guides_[lane].redraw(), before = std::exchange(gaps_[lane], gap);
        passes_[lane] = pass;
        exact_[lane] = !thrifty || gap > 0.25 * before;
        if (std::isnan(gap)) {
          statuses_[lane] = NewtonStatus::diverging;
        } else if (to_convergence ? gap > options_.tolerance : pass < options_.passes) {
          if (!to_convergence || pass < options_.max_passes) continue;
          statuses_[lane] = NewtonStatus::out_of_iterations;
        }
        lanes.remove(lane);
      }
    }
    return statuses_;
  }

  void accept(Lanes lanes) override {
    for (const std::size_t lane : lanes) guides_[lane].accept();
  }

  void advance(Lanes lanes) override {
    ++period_;
    for (const std::size_t lane : lanes) guides_[lane].advance_to(period_);
  }

  double value(std::size_t lane, std::size_t variable) override {
    const double x = guides_[lane][0].value[variable];
    return setting_.system->positive[variable] ? std::exp(x) : x;
  }

  void describe(std::size_t lane, double* figures) override {
    figures[0] = passes_[lane];
    figures[1] = gaps_[lane];
    if (options_.keep_slopes) std::ranges::copy(guides_[lane][0].slopes->matrix, figures + 2);
  }

 private:
  void draw_first_guides(Lanes& lanes, const SeriesView& series) {
    for (const std::size_t lane : lanes) guides_[lane].open();
    if (!options_.steady_policy || (options_.passes == 0 && period_ > 0)) {
      solve_date(0, lanes);
      for (const std::size_t lane : lanes) guides_[lane].redraw();
      return;
    }
    const SeriesView expected = setting_.view(setting_.series, period_, 1);
    for (const std::size_t lane : lanes) {
      std::vector<double> inputs(setting_.system->states);
      for (const std::size_t row : setting_.shock_rows) {
        inputs.push_back(series.data[row * series.stride + lane] -
                         expected.data[row * expected.stride]);
      }
      guides_[lane].draw_by_steady_policy(std::move(inputs));
    }
  }

  // Drops the lanes that fail.
  void solve_date(std::size_t date, Lanes& lanes) {
    equations_.select_date(date);
    for (const std::size_t lane : lanes) {
      solvers_[lane].start(guides_[lane][date], guides_[lane][date + 1], exact_[lane]);
    }
    run_solvers(lanes);
    for (const std::size_t lane : lanes) {
      const NewtonStatus status = solvers_[lane].status();
      if (status == kSolved || walk_to_anchor(date, lane)) continue;
      statuses_[lane] = status;
      lanes.remove(lane);
    }
  }

  void run_solvers(Lanes lanes) {
    equations_.fill_around(lanes);
    while (lanes.any()) {
      equations_.evaluate();
      for (const std::size_t lane : lanes) {
        solvers_[lane].resume();
        if (!solvers_[lane].running()) lanes.remove(lane);
      }
    }
  }

  // Solves at points on the way from the anchor of the next date.
  bool walk_to_anchor(std::size_t date, std::size_t lane) {
    LocalPolicy& policy = guides_[lane][date];
    const LocalPolicy& next = guides_[lane][date + 1];
    const std::vector<double> goal = policy.anchor;
    std::vector<double> between = goal;
    policy = next;
    for (int point = 0; point <= kInsertedPoints; ++point) {
      const double left = 1 - static_cast<double>(point) / kInsertedPoints;
      for (std::size_t j = 0; j < goal.size(); ++j) {
        between[j] = goal[j] + left * (next.anchor[j] - goal[j]);
      }
      guides_[lane].move(policy, between);
      solvers_[lane].start(policy, next, true);
      run_solvers(Lanes::only(lane));
      if (solvers_[lane].status() != kSolved) return false;
    }
    return true;
  }

  const Setting& setting_;
  const DynamicPerturbationOptions& options_;
  LocalEquations equations_;
  std::vector<Guide> guides_;
  std::vector<LocalSolver> solvers_;
  std::size_t period_ = 0;
  ByLane<NewtonStatus> statuses_{};
  ByLane<bool> exact_{};
  ByLane<int> passes_{};
  ByLane<double> gaps_{};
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
  LocalEquations equations(setting, policies.size(), 1);
  LocalSolver solver(setting, equations, 0);
  equations.set_inputs(setting.view(setting.series, 0, 1));
  for (std::size_t date = policies.size(); date-- > 0;) {
    interrupt.poll();
    LocalPolicy& policy = policies[date];
    policy.anchor = states_at(setting, static_cast<std::ptrdiff_t>(date) - 1);
    for (std::size_t v = 0; v < variables; ++v)
      policy.value.push_back(coordinate(setting, v, date));
    policy.slopes = last;
    if (date + 1 == policies.size()) continue;
    equations.select_date(date);
    for (solver.start(policy, policies[date + 1], true); solver.running(); solver.resume()) {
      equations.evaluate();
    }
    if (solver.status() != kSolved) return std::nullopt;
  }
  return policies;
}

std::unique_ptr<Planner> make_dynamic_perturbation(const Setting& setting,
                                                   const DynamicPerturbationOptions& options,
                                                   const std::vector<LocalPolicy>& reference,
                                                   std::size_t draws) {
  const bool in_lanes = draws > 1 && setting.system->kept.size() < DenseSolver::kLapackFrom;
  return std::make_unique<DynamicPerturbation>(setting, options, reference,
                                               in_lanes ? lane_count() : 1);
}

}  // namespace sc::simulation

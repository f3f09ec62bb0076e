#include "sc_core/simulation/extended_path.hpp"

#include <algorithm>

#include "sc_core/simulation/warm_start.hpp"

namespace sc::simulation {
namespace {

class ExtendedPath final : public Planner {
 public:
  ExtendedPath(const Setting& setting, const ExtendedPathOptions& options)
      : setting_(setting),
        options_(options),
        variables_(setting.system->variables()),
        horizon_(setting.horizon),
        solver_(setting.system, horizon_, setting.lapack, options.pivot_across_periods),
        plans_(variables_, setting.dates() + 1),
        news_(setting.shock_rows.size() + (options.end_follows ? 0 : setting.system->states)),
        warm_start_(setting.system->positive, horizon_, news_.size()) {}

  void restart() override {
    period_ = 0;
    warm_start_.forget();
    std::ranges::fill(news_, 0.0);
    for (std::size_t v = 0; v < variables_; ++v) {
      std::copy_n(setting_.path(v) - 1, horizon_ + 2, plan(v) - 1);
    }
  }

  NewtonStatus replan(const SeriesView& series, const double* news, Interrupt& interrupt) override {
    solver_.inputs().prepare(setting_.parameters.data(), setting_.parameters.size(), series);
    std::copy_n(news, setting_.shock_rows.size(), news_.begin());
    if (warm_start_.knows(news_.data()) && solve(true, interrupt) == NewtonStatus::converged) {
      return NewtonStatus::converged;
    }
    return solve(false, interrupt);
  }

  void accept() override {
    warm_start_.observe(news_.data());
    for (std::size_t v = 0; v < variables_; ++v) {
      warm_start_.learn(v, plan(v), solver_.values(v));
      std::copy_n(solver_.values(v), horizon_, plan(v));
    }
    std::ranges::fill(news_, 0.0);
  }

  void advance() override {
    const std::size_t halfway = horizon_ / 2;
    ++period_;
    for (std::size_t v = 0; v < variables_; ++v) {
      const double* const path = setting_.path(v) + period_;
      double* const row = plan(v);
      row[horizon_] = path[horizon_];
      if (!options_.end_follows) continue;
      const double planned = (row - 1)[halfway], unshocked = (path - 1)[halfway];
      row[horizon_] = setting_.system->positive[v] ? path[horizon_] * (planned / unshocked)
                                                   : path[horizon_] + (planned - unshocked);
    }
    for (std::size_t shocks = setting_.shock_rows.size(), j = 0; shocks + j < news_.size(); ++j) {
      const std::size_t v = setting_.system->kept[j];
      news_[shocks + j] = plan(v)[-1] - (setting_.path(v) + period_)[-1];
    }
  }

  double value(std::size_t variable) override { return solver_.values(variable)[0]; }
  void describe(double* figures) override {
    figures[0] = outcome_.iterations;
    figures[1] = outcome_.error;
  }

 private:
  NewtonStatus solve(bool predicted, Interrupt& interrupt) {
    for (std::size_t v = 0; v < variables_; ++v) {
      double* const row = solver_.values(v);
      std::copy_n(plan(v) - 1, horizon_ + 2, row - 1);
      if (predicted) warm_start_.predict(v, news_.data(), row);
      // What the last draw left in the spare lanes must not reach this one.
      std::fill(row + horizon_ + 1, row + padded(horizon_) + 1, row[horizon_]);
    }
    outcome_ = solver_.newton({}, options_.newton, interrupt);
    return outcome_.status;
  }

  // The accepted plan from this period on, after what has been carried out.
  double* plan(std::size_t variable) { return plans_[variable] + period_; }

  const Setting& setting_;
  ExtendedPathOptions options_;
  std::size_t variables_, horizon_, period_ = 0;
  NewtonOutcome outcome_{};
  PathSolver solver_;
  Table plans_;
  // The shocks' news. Where the end is fixed, putting it off by a period also moves the plan, by
  // more the further the states are from the path with no shocks; those distances come next.
  std::vector<double> news_;
  WarmStart warm_start_;
};

}  // namespace

std::unique_ptr<Planner> make_extended_path(const Setting& setting,
                                            const ExtendedPathOptions& options) {
  return std::make_unique<ExtendedPath>(setting, options);
}

}  // namespace sc::simulation

#include "sc_core/simulation/extended_path.hpp"

#include <algorithm>

#include "sc_core/simulation/warm_start.hpp"

namespace sc::simulation {
namespace {

constexpr std::size_t kLongestInLanes = 2000;  // Periods; longer plans would leave the cache.

class ExtendedPath final : public Planner {
 public:
  ExtendedPath(const Setting& setting, const ExtendedPathOptions& options, std::size_t width)
      : setting_(setting),
        system_(*setting.system),
        options_(options),
        width_(width),
        horizon_(setting.horizon),
        columns_(horizon_ * width),
        shocks_(setting.shock_rows.size()),
        news_((shocks_ + (options.end_follows ? 0 : system_.states)) * width),
        solver_(setting.system, horizon_, setting.lapack, options.pivot_across_periods, width),
        plans_(system_.variables(), setting.dates() * width + kMaxLanes, width, 1.0),
        warm_start_(system_.positive, horizon_, width, news_.size() / width) {
    solver_.inputs().prepare(widened(setting.parameters, width).data(), setting.parameters.size(),
                             setting.view(widened(setting.series, width), 0, width));
  }

  std::size_t width() const override { return width_; }

  void restart() override {
    period_ = 0;
    std::ranges::fill(news_, 0.0);
    for (std::size_t lane = 0; lane < width_; ++lane) warm_start_.forget(lane);
    for (std::size_t v = 0; v < system_.variables(); ++v) {
      for (std::size_t t = 0; t < horizon_ + 2; ++t) {
        std::fill_n(plan(v) - width_ + t * width_, width_, (setting_.path(v) - 1)[t]);
      }
    }
  }

  ByLane<NewtonStatus> replan(Lanes lanes, const SeriesView& series, const double* news,
                              Interrupt& interrupt) override {
    solver_.inputs().change_series(series);
    std::copy_n(news, shocks_ * width_, news_.begin());
    warm_start_.hear(lanes, news_.data());
    for (std::size_t v = 0; v < system_.variables(); ++v) set_guess(v, lanes);
    outcomes_ = solver_.newton_in_lanes(options_.newton, interrupt);
    ByLane<NewtonStatus> statuses{};
    for (const std::size_t lane : lanes) {
      statuses[lane] = outcomes_[lane].status;
      if (statuses[lane] != kSolved) warm_start_.forget(lane);  // It may have been to blame.
    }
    return statuses;
  }

  void accept(Lanes lanes) override {
    warm_start_.remember(lanes);
    for (std::size_t v = 0; v < system_.variables(); ++v) {
      warm_start_.adopt(v, plan(v), solver_.values(v));
    }
    for (const std::size_t lane : lanes) {
      for (std::size_t at = lane; at < news_.size(); at += width_) news_[at] = 0;
    }
  }

  void advance(Lanes lanes) override {
    ++period_;
    for (const std::size_t lane : lanes) {
      for (std::size_t v = 0; v < system_.variables(); ++v) plan(v)[columns_ + lane] = end(v, lane);
      for (std::size_t j = 0; (shocks_ + j) * width_ < news_.size(); ++j) {
        const std::size_t v = system_.kept[j];
        news_[(shocks_ + j) * width_ + lane] = (plan(v) - width_)[lane] - unshocked(v)[-1];
      }
    }
  }

  double value(std::size_t lane, std::size_t variable) override {
    return solver_.values(variable)[lane];
  }

  void describe(std::size_t lane, double* figures) override {
    figures[0] = outcomes_[lane].iterations;
    figures[1] = outcomes_[lane].error;
  }

 private:
  // The accepted plans from this period on, after what has been carried out.
  double* plan(std::size_t variable) { return plans_[variable] + period_ * width_; }
  const double* unshocked(std::size_t variable) const { return setting_.path(variable) + period_; }

  double end(std::size_t variable, std::size_t lane) {
    const double* const path = unshocked(variable);
    if (!options_.end_follows) return path[horizon_];
    const std::size_t halfway = horizon_ / 2;
    const double planned = (plan(variable) - width_)[halfway * width_ + lane];
    return system_.positive[variable] ? path[horizon_] * (planned / (path - 1)[halfway])
                                      : path[horizon_] + (planned - (path - 1)[halfway]);
  }

  void set_guess(std::size_t variable, Lanes lanes) {
    const double* const from = plan(variable);
    double* const row = solver_.values(variable);
    warm_start_.predict(variable, from, row);
    std::copy_n(from - width_, width_, row - width_);
    std::copy_n(from + columns_, width_, row + columns_);
    // Stray values in spare or idle lanes would slow the others down.
    if (width_ == 1) std::fill(row + horizon_ + 1, row + padded(horizon_) + 1, row[horizon_]);
    double* const whole = row - width_;
    for (std::size_t lane = 0; lane < width_; ++lane) {
      if (lanes.has(lane)) continue;
      const std::size_t source = lanes.stand_in(lane);
      for (std::size_t j = 0; j < columns_ + 2 * width_; j += width_) {
        whole[j + lane] = whole[j + source];
      }
    }
  }

  const Setting& setting_;
  const NewtonSystem& system_;
  ExtendedPathOptions options_;
  std::size_t width_, horizon_, columns_, shocks_, period_ = 0;
  // The shocks' news. Where the end is fixed, putting it off by a period also moves the plan, by
  // more the further the states are from the path with no shocks; those distances come next.
  std::vector<double> news_;
  PathSolver solver_;
  PathSolver::Outcomes outcomes_{};
  Table plans_;
  WarmStart warm_start_;
};

}  // namespace

std::unique_ptr<Planner> make_extended_path(const Setting& setting,
                                            const ExtendedPathOptions& options, std::size_t draws) {
  const std::size_t widest = PathSolver::widest(*setting.system);
  const bool in_lanes =
      draws >= widest && setting.horizon <= kLongestInLanes && !options.pivot_across_periods;
  return std::make_unique<ExtendedPath>(setting, options, in_lanes ? widest : 1);
}

}  // namespace sc::simulation

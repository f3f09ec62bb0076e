#include "sc_core/simulation/planner.hpp"

#include <algorithm>

#include "sc_core/parallel.hpp"

namespace sc::simulation {
namespace {

constexpr double kShortestShare = 1.0 / 512;  // Of an innovation that is let in by steps.
constexpr int kMostSteps = 60;

class Worker {
 public:
  Worker(const Setting& setting, std::unique_ptr<Planner> planner, const Job& job)
      : setting_(setting),
        planner_(std::move(planner)),
        job_(job),
        news_(setting.shock_rows.size()) {}

  void operator()(std::size_t draw, Interrupt& interrupt) {
    const std::size_t periods = job_.periods, all = job_.draws * periods;
    series_ = setting_.series;
    planner_->restart();
    job_.status[draw] = 0;
    job_.failed_at[draw] = -1;
    for (std::size_t period = 0; period < periods; ++period) {
      for (std::size_t point = 0; point < job_.point_count; ++point) {
        if (meet(period, job_.points + point, job_.point_count, interrupt) == kSolved) {
          record(job_.branches + (draw * job_.point_count + point) * periods + period,
                 all * job_.point_count);
        }
      }
      const std::size_t at = draw * periods + period;
      if (const auto status = meet(period, job_.innovations + at, all, interrupt);
          status != kSolved) {
        job_.status[draw] = static_cast<std::int32_t>(status);
        job_.failed_at[draw] = static_cast<std::int32_t>(period);
        return;
      }
      record(job_.values + at, all);
      planner_->describe(job_.figures + at * job_.figure_count);
      planner_->accept();
      planner_->advance();
    }
  }

 private:
  static constexpr NewtonStatus kSolved = NewtonStatus::converged;

  void record(double* to, std::size_t stride) {
    for (std::size_t v = 0; v < job_.variables; ++v) to[v * stride] = planner_->value(v);
  }

  // Plans for the whole innovation at once, or else for a growing share of it.
  NewtonStatus meet(std::size_t period, const double* innovation, std::size_t stride,
                    Interrupt& interrupt) {
    NewtonStatus status = kSolved;
    double reached = 0, step = 1;
    for (int attempt = 0; attempt < kMostSteps && step >= kShortestShare; ++attempt) {
      const double share = std::min(reached + step, 1.0);
      for (std::size_t shock = 0; shock < setting_.shock_rows.size(); ++shock) {
        const std::size_t at =
            setting_.shock_rows[shock] * setting_.series_stride() + setting_.margin + period;
        series_[at] = setting_.series[at] + share * innovation[shock * stride];
        news_[shock] = (share - reached) * innovation[shock * stride];
      }
      status = planner_->replan(setting_.view(series_, period), news_.data(), interrupt);
      if (status != kSolved) {
        step = (share - reached) / 3;
        continue;
      }
      if (share == 1) return kSolved;
      planner_->accept();
      reached = share;
      step *= 2;
    }
    return status == kSolved ? NewtonStatus::stalled : status;
  }

  const Setting& setting_;
  std::unique_ptr<Planner> planner_;
  const Job& job_;
  std::vector<double> series_, news_;
};

}  // namespace

void simulate(const Setting& setting, const std::function<std::unique_ptr<Planner>()>& make_planner,
              const Job& job, std::size_t threads, Interrupt& interrupt) {
  run_on_threads(job.draws, threads, interrupt,
                 [&] { return Worker(setting, make_planner(), job); });
}

}  // namespace sc::simulation

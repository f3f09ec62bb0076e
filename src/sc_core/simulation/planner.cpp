#include "sc_core/simulation/planner.hpp"

#include <algorithm>
#include <mutex>
#include <utility>

#include "sc_core/parallel.hpp"

namespace sc::simulation {
namespace {

constexpr double kShortestShare = 1.0 / 512;  // Of an innovation that is let in by steps.
constexpr int kMostSteps = 60;

// Takes one group of draws at a time through the periods.
class Worker {
 public:
  Worker(const Setting& setting, std::unique_ptr<Planner> planner, const Job& job)
      : setting_(setting),
        planner_(std::move(planner)),
        job_(job),
        width_(planner_->width()),
        news_(setting.shock_rows.size() * width_) {}

  void operator()(std::size_t group, Interrupt& interrupt) {
    first_ = group * width_;
    Lanes alive = Lanes::first(std::min(width_, job_.draws - first_));
    for (const std::size_t lane : alive) {
      job_.status[first_ + lane] = 0;
      job_.failed_at[first_ + lane] = -1;
    }
    series_ = widened(setting_.series, width_);
    planner_->restart();
    for (period_ = 0; period_ < job_.periods && alive.any(); ++period_) {
      for (std::size_t point = 0; point < job_.point_count; ++point) meet(alive, point, interrupt);
      const ByLane<NewtonStatus> statuses = meet(alive, kOwn, interrupt);
      for (const std::size_t lane : alive) {
        if (statuses[lane] == kSolved) continue;
        job_.status[first_ + lane] = static_cast<std::int32_t>(statuses[lane]);
        job_.failed_at[first_ + lane] = static_cast<std::int32_t>(period_);
        alive.remove(lane);
      }
      planner_->advance(alive);
    }
  }

 private:
  static constexpr std::size_t kOwn = ~std::size_t{0};  // In place of a point: the draw's own.

  // Plans for the whole innovation at once, or else for a growing share of it.
  ByLane<NewtonStatus> meet(Lanes open, std::size_t point, Interrupt& interrupt) {
    ByLane<NewtonStatus> result;
    ByLane<double> reached{}, shares;
    result.fill(NewtonStatus::stalled);
    shares.fill(1);
    for (int attempt = 0; attempt < kMostSteps && open.any(); ++attempt) {
      lay_shocks(open, point, reached, shares);
      const ByLane<NewtonStatus> statuses =
          planner_->replan(open, setting_.view(series_, period_, width_), news_.data(), interrupt);
      Lanes accepted;
      for (const std::size_t lane : open) {
        const double step = shares[lane] - reached[lane];
        if (statuses[lane] != kSolved) {
          result[lane] = statuses[lane];
          shares[lane] = reached[lane] + step / 3;
          if (step / 3 < kShortestShare) open.remove(lane);
        } else if (shares[lane] < 1) {
          accepted.add(lane);
          reached[lane] = std::exchange(shares[lane], std::min(shares[lane] + 2 * step, 1.0));
        } else {
          result[lane] = kSolved;
          record(lane, point);
          open.remove(lane);
          if (point == kOwn) accepted.add(lane);
        }
      }
      if (accepted.any()) planner_->accept(accepted);
    }
    return result;
  }

  // Also writes the past periods that the equations read, as an idle lane may have lost its own.
  void lay_shocks(Lanes open, std::size_t point, const ByLane<double>& reached,
                  const ByLane<double>& shares) {
    for (std::size_t shock = 0; shock < setting_.shock_rows.size(); ++shock) {
      const std::size_t now =
          setting_.shock_rows[shock] * setting_.series_stride() + setting_.margin + period_;
      for (std::size_t lane = 0; lane < width_; ++lane) {
        const std::size_t source = open.stand_in(lane);
        const double* const own =
            job_.innovations + (shock * job_.draws + first_ + source) * job_.periods + period_;
        const double whole = point == kOwn ? *own : job_.points[shock * job_.point_count + point];
        news_[shock * width_ + lane] = (shares[source] - reached[source]) * whole;
        series_[now * width_ + lane] = setting_.series[now] + shares[source] * whole;
        for (std::size_t back = 1; back <= std::min(setting_.margin, period_); ++back) {
          series_[(now - back) * width_ + lane] = setting_.series[now - back] + *(own - back);
        }
      }
    }
  }

  void record(std::size_t lane, std::size_t point) {
    const bool own = point == kOwn;
    const std::size_t count = own ? 1 : job_.point_count;
    const std::size_t at = ((first_ + lane) * count + (own ? 0 : point)) * job_.periods + period_;
    double* const to = (own ? job_.values : job_.branches) + at;
    for (std::size_t v = 0; v < job_.variables; ++v) {
      to[v * job_.draws * count * job_.periods] = planner_->value(lane, v);
    }
    if (own) planner_->describe(lane, job_.figures + at * job_.figure_count);
  }

  const Setting& setting_;
  std::unique_ptr<Planner> planner_;
  const Job& job_;
  std::size_t width_, first_ = 0, period_ = 0;
  std::vector<double> series_, news_;
};

}  // namespace

std::vector<double> widened(const std::vector<double>& values, std::size_t width) {
  std::vector<double> result(values.size() * width);
  for (std::size_t at = 0; at < values.size(); ++at) {
    std::fill_n(&result[at * width], width, values[at]);
  }
  return result;
}

void simulate(const Setting& setting, const PlannerMaker& make_planner, const Job& job,
              std::size_t threads, Interrupt& interrupt) {
  const std::size_t each = job.draws / std::max<std::size_t>(threads, 1);
  // The first planner tells the width, and goes to the first thread that asks.
  std::unique_ptr<Planner> first = make_planner(each);
  std::mutex mutex;
  const std::size_t groups = (job.draws + first->width() - 1) / first->width();
  run_on_threads(groups, threads, interrupt, [&] {
    const std::lock_guard lock(mutex);
    return Worker(setting, first ? std::move(first) : make_planner(each), job);
  });
}

}  // namespace sc::simulation

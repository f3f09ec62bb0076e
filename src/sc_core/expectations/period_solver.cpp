#include "sc_core/expectations/period_solver.hpp"

#include <algorithm>
#include <bit>
#include <stdexcept>

#include "sc_core/shooting/newton.hpp"

namespace sc::expectations {

using shooting::kTrials;

Dynamics::Dynamics(shooting::PointSystem system_, std::vector<double> parameters_,
                   const SeriesView& series_, std::size_t periods_, std::vector<double> guide_,
                   std::size_t shocks_, std::size_t rule_size_, std::size_t own_parameters_)
    : system(std::move(system_)),
      parameters(std::move(parameters_)),
      series(series_.data - series_.lags,
             series_.data - series_.lags + series_.rows * series_.stride),
      layout(series_),
      periods(periods_),
      guide(std::move(guide_)),
      shocks(shocks_),
      rule_size(rule_size_),
      own_parameters(own_parameters_) {
  if (periods == 0 || guide.size() != periods * width()) {
    throw std::invalid_argument("the guide must have a point for each period");
  }
  for (const auto& stage : system.stages) {
    stage->require_within(kShocks, {shocks});
    stage->require_within(kRule, {rule_size});
    stage->require_within(kOwnParameters, {own_parameters});
    stage->require_within(kExtras, {std::size_t{1} << 24, 0, 0, true});
    extras = std::max(extras, stage->extent(kExtras).rows);
  }
}

PeriodSolver::PeriodSolver(const Dynamics& dynamics)
    : dynamics_(dynamics), positive_(dynamics.system.positive) {
  const auto& system = dynamics.system;
  const std::size_t n = system.tears.size();
  positive_.resize(dynamics.rows());
  for (const auto row : system.tears) tear_positive_.push_back(positive_[row]);
  std::size_t work_rows = 0;
  for (const auto& stage : system.stages) {
    work_rows = std::max(work_rows, stage->extent(shooting::kWork).rows);
  }
  work_ = column_rows(work_rows);
  tears_ = column_rows(n);
  linear_ = column_rows(n * (n + 1));
  group_ = Table(1, n * (n + 2) * kTrials, 0, 1);
  memory_ = column_rows(shooting::newton_memory(n));
  SeriesView series = dynamics.layout;
  series.data = dynamics.series.data() + series.lags;
  frames_.reserve(system.stages.size());
  for (const auto& stage : system.stages) {
    frames_.emplace_back(*stage, dynamics.periods)
        .prepare(dynamics.parameters.data(), dynamics.parameters.size(), series);
  }
  bind(shooting::kWork, work_[0]);
  bind(shooting::kTears, tears_[0]);
  bind(shooting::kSystem, linear_[0]);
}

void PeriodSolver::select_period(std::size_t period) {
  for (auto& frame : frames_) frame.select_period(period);
  period_ = period;
}

void PeriodSolver::bind(std::size_t table, const double* rows) {
  for (auto& frame : frames_) frame.main().bind(table, rows, kColumns);
}

void PeriodSolver::share_rule(const double* rule) {
  for (auto& frame : frames_) frame.main().broadcast(kRule, rule);
}

void PeriodSolver::guess_guide(double* found) const {
  for (const auto row : dynamics_.system.tears) {
    std::fill_n(found + row * kColumns, kColumns, guide()[row]);
  }
}

void PeriodSolver::guess_onward(const double* known, double* found) const {
  for (const auto row : dynamics_.system.tears) {
    const double now = guide()[row], before = period_ ? (guide() - dynamics_.width())[row] : now;
    const double factor = positive_[row] ? now / before : 1;
    const double step = positive_[row] ? 0 : now - before;
    for (std::size_t i = row * kColumns; i < (row + 1) * kColumns; ++i) {
      found[i] = known[i] * factor + step;
    }
  }
}

// Newton's method takes kTrials columns at a time, while the tape runs on all of them.
Columns PeriodSolver::find_tears(Columns pending, std::size_t columns) {
  constexpr std::size_t kIterations = 60;
  const std::size_t n = tear_positive_.size();
  double *unknowns = group_[0], *system = unknowns + n * kTrials;
  Columns converged = 0;
  for (std::size_t iteration = 0; pending && iteration < kIterations; ++iteration) {
    frames_[1].main().run(0, columns);
    for (std::size_t first = 0; first < columns; first += kTrials) {
      const auto trials = static_cast<shooting::Trials>(pending >> first) & shooting::kAllTrials;
      if (!trials) continue;
      for (std::size_t i = 0; i < n; ++i) {
        std::copy_n(tears_[0] + i * kColumns + first, kTrials, unknowns + i * kTrials);
      }
      for (std::size_t i = 0; i < n * (n + 1); ++i) {
        std::copy_n(linear_[0] + i * kColumns + first, kTrials, system + i * kTrials);
      }
      double* memory = memory_[0] + first * shooting::newton_memory(n);
      const auto progress = SC_IN_LANES(shooting_newton_step)(
          {n, tear_positive_.data(), dynamics_.system.bounds.data(), shooting::kFullAccuracy,
           unknowns, system, memory},
          trials, iteration == 0);
      for (std::size_t i = 0; i < n; ++i) {
        std::copy_n(unknowns + i * kTrials, kTrials, tears_[0] + i * kColumns + first);
      }
      converged |= Columns{progress.converged} << first;
      pending &= ~(Columns{progress.converged | progress.failed} << first);
    }
  }
  return converged;
}

int PeriodSolver::first_invalid_row(const double* column, std::size_t rows) const {
  // A value below zero is more often the cause, and a NaN its consequence.
  for (std::size_t row = 0; row < rows; ++row) {
    if (positive_[row] && column[row * kColumns] <= 1e-300) return static_cast<int>(row);
  }
  std::size_t row = 0;
  while (row + 1 < rows && std::abs(column[row * kColumns]) < 1e300) ++row;
  return static_cast<int>(row);
}

Columns PeriodSolver::solve(const double* known, double* found, double* extras, Columns alive,
                            std::size_t columns) {
  const std::size_t width = dynamics_.width(), checked = extras ? width : dynamics_.rows();
  const auto& tears = dynamics_.system.tears;
  bind(shooting::kKnown, known);
  bind(shooting::kFound, found);
  bind(kExtras, extras ? extras : found + width * kColumns);
  frames_[0].main().run(0, columns);
  const auto valid = [&] {
    return SC_IN_LANES(valid_columns)(found, positive_.data(), checked, columns);
  };
  Columns rooted = alive, solved = 0;
  if (tears.empty()) {
    solved = alive & valid();
  } else {
    for (std::size_t i = 0; i < tears.size(); ++i) {
      std::copy_n(found + tears[i] * kColumns, kColumns, tears_[0] + i * kColumns);
    }
    rooted = 0;
    // A root outside the domain is a reason to try again too.
    constexpr double kFactors[] = {1.0, 0.9, 1.1, 0.6, 1.6, 0.2, 5.0};
    for (std::size_t attempt = 0;; ++attempt) {
      const Columns roots = find_tears(alive & ~solved, columns);
      frames_[2].main().run(0, columns);
      solved |= roots & valid();
      for (Columns left = roots & ~solved & ~rooted; left; left &= left - 1) {
        const int column = std::countr_zero(left);
        causes_[column] = first_invalid_row(found + column, checked);
      }
      rooted |= roots;
      if (solved == alive || attempt == std::size(kFactors)) break;
      for (Columns left = alive & ~solved; left; left &= left - 1) {
        for (std::size_t i = 0; i < tears.size(); ++i) {
          tears_[0][i * kColumns + std::countr_zero(left)] = kFactors[attempt] * guide()[tears[i]];
        }
      }
    }
  }
  for (Columns left = first_columns(padded(columns)) & ~solved; left; left &= left - 1) {
    const int column = std::countr_zero(left);
    if ((alive & ~rooted) >> column & 1) causes_[column] = kNoRoot;
    if (tears.empty() && (alive >> column & 1))
      causes_[column] = first_invalid_row(found + column, checked);
    for (std::size_t row = 0; row < width; ++row) found[row * kColumns + column] = guide()[row];
  }
  return solved;
}

}  // namespace sc::expectations

#include "sc_core/expectations/paths.hpp"

#include <algorithm>
#include <bit>
#include <limits>

namespace sc::expectations {

void simulate(const Dynamics& dynamics, const Draws& draws, const double* rules, bool rule_by_path,
              std::span<const std::size_t> kept, double* values, std::int64_t* failures,
              Interrupt& interrupt) {
  const std::size_t width = dynamics.width(), periods = draws.periods;
  const std::size_t rule_size = dynamics.rule_size, own_size = dynamics.own_parameters;
  PeriodSolver solver(dynamics);
  Table known = column_rows(dynamics.rows()), found = column_rows(dynamics.rows());
  Table shocks = column_rows(dynamics.shocks, 0), own = column_rows(own_size);
  Table rule = column_rows(rule_by_path ? rule_size : 0, 0);
  Table recent(kBlock, kept.size() * kColumns, 0);  // Results leave a cache line at a time.
  solver.bind(kShocks, shocks[0]);
  solver.bind(kOwnParameters, own[0]);
  if (rule_by_path) solver.bind(kRule, rule[0]);

  for (std::size_t first = 0; first < draws.count; first += kColumns) {
    const std::size_t columns = std::min(kColumns, draws.count - first);
    for (std::size_t column = 0, path = first; column < columns; ++column, ++path) {
      fill_column(draws.initial + path * width, width, known[0], column);
      fill_column(draws.own_parameters + path * own_size, own_size, own[0], column);
      if (rule_by_path) fill_column(rules + path * rule_size, rule_size, rule[0], column);
      failures[2 * path] = 0, failures[2 * path + 1] = kSolved;
    }
    Columns alive = first_columns(columns);
    for (std::size_t step = 0; step < periods; ++step) {
      if (step % 64 == 0) interrupt.poll();
      const std::size_t period = draws.first_period + step;
      solver.select_period(period);
      if (!rule_by_path) solver.share_rule(rules + period * rule_size);
      for (std::size_t column = 0; column < columns; ++column) {
        const double* drawn = draws.shocks + ((first + column) * periods + step) * dynamics.shocks;
        fetch_ahead(drawn);
        fill_column(drawn, dynamics.shocks, shocks[0], column);
      }
      period ? solver.guess_onward(known[0], found[0]) : solver.guess_guide(found[0]);
      const Columns solved = solver.solve(known[0], found[0], nullptr, alive, columns);
      for (Columns lost = alive & ~solved; lost; lost &= lost - 1) {
        const std::size_t column = std::countr_zero(lost);
        failures[2 * (first + column)] = static_cast<std::int64_t>(period);
        failures[2 * (first + column) + 1] = solver.cause(column);
      }
      alive = solved;
      for (std::size_t index = 0; index < kept.size(); ++index) {
        double* to = recent[step % kBlock] + index * kColumns;
        std::copy_n(found[0] + kept[index] * kColumns, kColumns, to);
        for (Columns lost = first_columns(columns) & ~alive; lost; lost &= lost - 1) {
          to[std::countr_zero(lost)] = std::numeric_limits<double>::quiet_NaN();
        }
      }
      if (const std::size_t held = step % kBlock + 1; held == kBlock || step + 1 == periods) {
        for (std::size_t index = 0; index < kept.size(); ++index) {
          double* to = values + (index * draws.count + first) * periods + step + 1 - held;
          for (std::size_t column = 0; column < columns; ++column, to += periods) {
            fetch_ahead(to);
            for (std::size_t i = 0; i < held; ++i) to[i] = recent[i][index * kColumns + column];
          }
        }
      }
      std::swap(known, found);
    }
  }
}

}  // namespace sc::expectations

// Simulation under a given rule.
#pragma once

#include <cstdint>
#include <span>

#include "sc_core/expectations/period_solver.hpp"
#include "sc_core/interrupt.hpp"

namespace sc::expectations {

// What differs between paths. Each array has one row a path.
struct Draws {
  std::size_t count, first_period, periods;
  const double* initial;         // [path][row]: the point before the first period
  const double* shocks;          // [path][period][shock]
  const double* own_parameters;  // [path][parameter]
};

// Puts `count` consecutive values into one column of as many rows.
inline void fill_column(const double* values, std::size_t count, double* rows, std::size_t column) {
  for (std::size_t row = 0; row < count; ++row) rows[row * kColumns + column] = values[row];
}

// `rules` has a row for each path if `rule_by_path`, else for each period of `dynamics`. Writes the
// `kept` rows to `values`, [kept][path][period], with NaN from a path's failure on, and to
// `failures`, [path][2], the period of failure and its cause, which is kSolved if there is none.
void simulate(const Dynamics& dynamics, const Draws& draws, const double* rules, bool rule_by_path,
              std::span<const std::size_t> kept, double* values, std::int64_t* failures,
              Interrupt& interrupt);

}  // namespace sc::expectations

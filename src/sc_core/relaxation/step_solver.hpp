// From the coefficients that the tape wrote to the Newton step of every variable: runs the
// recursive states forward, substitutes them and next period's expansions into the other equations,
// solves the block-tridiagonal system, and expands its solution.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "sc_core/linalg/block_system.hpp"
#include "sc_core/relaxation/newton_system.hpp"
#include "sc_core/relaxation/row_kernels.hpp"

namespace sc {

// How the value outside the path follows the path. An inactive rule keeps it as given.
struct Ends {
  Extrapolation start, end;
  // Null, or variables x states, row-major: adds to each variable after the last period that
  // combination of the states' last second differences (in logs for positive variables). This
  // closes models whose jump variables grow at one rate on every path, stable or not.
  const double* state_feedback = nullptr;
};

class StepSolver {
 public:
  // `system` and `coefficients` must outlive this object. Pivoting across periods needs `lapack`.
  StepSolver(const NewtonSystem& system, Table& coefficients, std::size_t periods,
             std::size_t width, const Lapack* lapack, bool pivot_across_periods);
  StepSolver(const StepSolver&) = delete;

  // The shifts, one a variable or null for zeros, are added to the corrections before the first and
  // after the last period. Returns the period in which the system is singular, if it is.
  std::optional<std::size_t> solve(const Ends& ends, const double* start_shift,
                                   const double* end_shift, Interrupt& interrupt);
  const double* step(std::size_t variable) const { return steps_[variable]; }

 private:
  struct Term {
    int unknown, shift;
    const double* values;
  };
  double* unknown(int index) {
    return index < recursive_ ? recursed_[index] : unknowns_[index - recursive_];
  }
  // Plans `result` = `constant` + the terms, and returns it.
  const double* plan_sum(std::vector<RowProduct>& plan, double* result, const double* constant,
                         const std::vector<Term>& terms);
  void plan_blocks();
  bool recurse(const Extrapolation& start, const double* start_shift);
  void close_last_period(const Ends& ends, const double* end_shift);

  const NewtonSystem& system_;
  Table& coefficients_;
  int recursive_, width_;
  bool small_;
  Table zeros_, ones_, coupled_, recursed_, unknowns_, expanded_;
  // dx_v(t) = constants_[v][t] + the sum of terms_[v].
  std::vector<const double*> constants_;
  std::vector<std::vector<Term>> terms_;
  std::vector<RowProduct> recursion_, coupling_, expansion_;
  std::vector<int> read_ahead_;  // Rows of `coefficients_` that are read one period on.
  std::vector<const double*> steps_;
  BlockSystem blocks_;
  std::unique_ptr<BlockSolver> solver_;
};

}  // namespace sc

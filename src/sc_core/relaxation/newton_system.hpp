// A model's Newton equations, after the tape has eliminated what it can within each period
// (solvers/newton_system.py builds it). With dx the corrections to the variables, in logs for the
// positive ones, and z those that were kept:
//
//     dx_v(t) = constant_v(t) + sum of expansion * z(t or t-1)              eliminated variables
//     z_i(t)  = right_i(t) + sum of recursion * z(t or t-1)                 the recursive states
//     sum of direct * z(t or t-1) + sum of leads * dx(t+1) = right(t)       remaining equations
//
// The recursive states come first, and depend only on earlier ones and on each other's past.
// Every `row` is a row of the program's output table.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "sc_core/tape/program.hpp"

namespace sc {

// The residual of an equation is gain * g - offset. The program writes each equation's weight, the
// inverse of its scale, and per period a summary of all equations.
enum NewtonTable : std::size_t {
  kSettings = kFirstOwnTable,  // Rows: NewtonSetting.
  kOffsets,
  kOldWeights,
  kWeights,
  kSummary  // Rows: SummaryRow.
};
enum NewtonSetting : std::size_t { kGain, kFloor, kSettingCount };
enum SummaryRow : std::size_t {
  kMerit,     // Sum of squares of the weighted residuals.
  kOldMerit,  // The same under the old weights. The program writes it first.
  kSummaryCount
};

struct NewtonSystem {
  using Coefficient = std::array<int, 4>;  // Owner (variable or equation), unknown, shift, row.
  using Lead = std::array<int, 3>;         // Equation, variable, row.

  // Throws std::invalid_argument if an index is out of range.
  void validate() const;
  std::size_t variables() const { return positive.size(); }

  std::shared_ptr<const Program> program;
  std::vector<bool> positive;
  std::vector<int> kept;  // The variable of each unknown, states first.
  std::size_t states = 0, recursive = 0;
  std::vector<int> constants;  // For each variable its row, or -1 if it is kept.
  std::vector<Coefficient> expansion, recursion, direct;
  std::vector<Lead> leads;
  std::vector<int> right;
};

}  // namespace sc

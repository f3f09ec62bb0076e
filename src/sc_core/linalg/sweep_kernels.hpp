// The arithmetic of the block sweep; see sweep_solver.cpp for the algebra.
#pragma once

#include <cstddef>

#include "sc_core/lanes/dispatch.hpp"

namespace sc {

// Blocks up to this size get unrolled code, which treats every unknown as a state. It runs one
// problem, or one in each lane, with the same bits for each.
inline constexpr std::size_t kLargestSmallBlock = 4;

struct SmallSweep {
  std::size_t size, periods, width;
  std::size_t tail;  // The rules from this period on are given, and all refer to z_{tail - 1}.
  const double* blocks[3][kLargestSmallBlock * kLargestSmallBlock];  // A, B, C: column-major rows.
  const double* right[kLargestSmallBlock];
  double* rules;  // By period [G | g], column-major, each entry `width` wide.
};

// Finds the rules before the tail. For one problem, returns the period of a pivot that is zero or
// not finite; else -1. In lanes such a pivot shows as a result that is not finite.
SC_DECLARE_IN_LANES(std::ptrdiff_t sweep_small(const SmallSweep& sweep))
// Applies the rules, from the values in the period before each row's start.
SC_DECLARE_IN_LANES(void apply_small(const SmallSweep& sweep, double* solution, std::size_t stride))

inline constexpr std::size_t kPanel = 4;  // Columns that are eliminated together.

// One period of a larger block, as rows [M | G | g] with M padded to whole vectors.
struct BlockRows {
  std::size_t size, states, stride;
  double* rows;
  std::size_t* order;  // Afterwards, the row that holds each unknown's [G | g]. Twice `size` long.
  double* panel;       // Room for kPanel padded columns.
};
struct ScaledRow {
  double* to;
  const double* from;
  const double* factors;  // By period.
};

// Adds `count` entries of each `from`, times its factor, to `to`.
SC_DECLARE_IN_LANES(void add_scaled_rows(const ScaledRow* rows, std::size_t length,
                                         std::size_t period, std::size_t count))
// Gauss-Jordan elimination with partial pivoting, which skips zeros. False if M is singular.
SC_DECLARE_IN_LANES(bool eliminate_rows(const BlockRows& block))

}  // namespace sc

// Operations on whole rows of a path. Rows are padded to whole vectors. A `width` of 1 means one
// problem, with its periods in the lanes; otherwise each lane holds its own problem. A problem's
// results have the same bits either way.
#pragma once

#include <cstddef>

#include "sc_core/lanes/dispatch.hpp"

namespace sc {

// result = start + a * b, or start - a * b, column by column.
struct RowProduct {
  double* result;
  const double *start, *a, *b;
  bool subtract = false;
};

// Applies the products in order, each to the whole row.
SC_DECLARE_IN_LANES(void add_products(const RowProduct* products, std::size_t length,
                                      std::size_t columns))
// Applies all products to one period before the next, so that they may read earlier results.
SC_DECLARE_IN_LANES(void add_products_in_turn(const RowProduct* products, std::size_t length,
                                              std::size_t periods, std::size_t width))
// result = from * exp(length * step) if `in_logs`, else from + length * step. There is a length
// for each lane; where it is 0, the result is `from` whatever the step.
SC_DECLARE_IN_LANES(void advance(double* result, const double* from, const double* step,
                                 const double* lengths, bool in_logs, std::size_t columns))

// Of absolute values. `total` is finite only if all are; the others may miss a NaN.
struct RowSize {
  double total, largest, smallest_nonzero, smallest;
};
// Writes a size for each problem.
SC_DECLARE_IN_LANES(void measure(const double* row, std::size_t periods, std::size_t width,
                                 RowSize* sizes))

}  // namespace sc

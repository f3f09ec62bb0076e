// Operations on whole rows of a path. Rows are padded to whole vectors.
#pragma once

#include <cstddef>

#include "sc_core/lanes/dispatch.hpp"

namespace sc {

// result = start + a * b, column by column.
struct RowProduct {
  double* result;
  const double *start, *a, *b;
};

// Applies the products in order.
SC_DECLARE_IN_LANES(void add_products(const RowProduct* products, std::size_t length,
                                      std::size_t columns))
// result = from * exp(length * step) if `in_logs`, else from + length * step.
SC_DECLARE_IN_LANES(void advance(double* result, const double* from, const double* step,
                                 double length, bool in_logs, std::size_t columns))

// `total` sums the absolute values, so it is finite only if all are; `largest` may miss a NaN.
struct RowSize {
  double total, largest;
};
SC_DECLARE_IN_LANES(RowSize measure(const double* row, std::size_t columns))

}  // namespace sc

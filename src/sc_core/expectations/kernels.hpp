// Lane kernels for arrays laid out as [row][column], with kColumns columns.
#pragma once

#include <cstddef>
#include <cstdint>

#include "sc_core/tape/instruction.hpp"

namespace sc::expectations {

// Paths or grid points solved together.
inline constexpr std::size_t kColumns = kChunk;

// One bit for each column.
using Columns = std::uint64_t;
static_assert(kColumns == 64);

// Periods whose products are summed in registers before they reach memory.
inline constexpr std::size_t kBlock = 8;

// Paths are too many streams for the processor to foresee. The address need not be valid.
[[gnu::always_inline]] inline void fetch_ahead(const double* now) {
  __builtin_prefetch(reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(now) + 128), 0, 2);
}

// One row in consecutive periods, which are `stride` doubles apart.
struct Series {
  const double* first;
  std::size_t stride;
};

struct Observations {
  const Series* series;  // the regressors apart from the constant
  Series fitted;         // a row a target, then rows for the outcomes of the period before
  std::size_t count;     // of periods, up to kBlock; the next one is read for its outcomes
  std::size_t regressors, targets;
  const double* centre;  // by regressor
  // The first `fixed` regressors are the same in every pass. Their products with each other are
  // summed only for `fresh` columns, and otherwise left as they are.
  std::size_t fixed;
  Columns fresh;
};

}  // namespace sc::expectations

namespace sc {

// The columns whose values are all finite, and above zero where `positive` says so.
SC_DECLARE_IN_LANES(expectations::Columns valid_columns(const double* points,
                                                        const unsigned char* positive,
                                                        std::size_t rows, std::size_t columns))

// Adds the products of (1, regressors - centre, outcomes - fitted values) to the rows of `sums`,
// which hold the lower triangle row by row; the `first` block of a pass replaces them. `scratch`
// has kBlock * kMaxLanes doubles a factor.
SC_DECLARE_IN_LANES(void add_cross_products(const expectations::Observations& observations,
                                            bool first, std::size_t columns, double* scratch,
                                            double* sums))

}  // namespace sc

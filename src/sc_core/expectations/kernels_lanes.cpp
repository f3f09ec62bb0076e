#include "sc_core/expectations/kernels.hpp"
#include "sc_core/lanes/vector.hpp"

namespace sc::SC_LANES {

using expectations::kBlock;
using expectations::kColumns;

namespace {

using Block = Vector[kBlock];

// Of `left` with N factors at once, so that no sum waits for its own last term.
template <std::size_t N>
[[gnu::always_inline]] inline void add_products(const Block& left, const double* factors,
                                                bool first, double* sums) {
  Vector totals[N];
  for (std::size_t j = 0; j < N; ++j) totals[j] = first ? Vector(0.0) : load(sums + j * kColumns);
#pragma GCC unroll 8
  for (std::size_t period = 0; period < kBlock; ++period) {
#pragma GCC unroll 4
    for (std::size_t j = 0; j < N; ++j) {
      totals[j] =
          xsimd::fma(left[period], load(factors + (j * kBlock + period) * kLanes), totals[j]);
    }
  }
  for (std::size_t j = 0; j < N; ++j) store(sums + j * kColumns, totals[j]);
}

}  // namespace

expectations::Columns valid_columns(const double* points, const unsigned char* positive,
                                    std::size_t rows, std::size_t columns) {
  const auto valid_in = [&](std::size_t begin, std::size_t end) {
    Mask valid(true);
    for (std::size_t row = 0; row < rows; ++row) {
      const Vector lowest(positive[row] ? 1e-300 : -1e300);
      for (std::size_t column = begin; column < end; column += kLanes) {
        const Vector x = load(points + row * kColumns + column);
        valid = valid & ((x < 1e300) & (x > lowest));
      }
    }
    return valid;
  };
  if (xsimd::all(valid_in(0, columns))) return ~expectations::Columns{0};
  expectations::Columns result = 0;
  for (std::size_t column = 0; column < columns; column += kLanes) {
    result |= static_cast<expectations::Columns>(valid_in(column, column + 1).mask()) << column;
  }
  return result;
}

void add_cross_products(const expectations::Observations& observations, bool first,
                        std::size_t columns, double* scratch, double* sums) {
  const auto [series, fitted, count, regressors, targets, centre, fixed, fresh] = observations;
  const std::size_t factors = 1 + regressors + targets;
  const auto factor = [scratch](std::size_t index) { return scratch + index * kBlock * kLanes; };
  const auto gather = [&](std::size_t index, auto value) {
    double* const to = factor(index);
#pragma GCC unroll 8
    for (std::size_t period = 0; period < kBlock; ++period) {
      store(to + period * kLanes, count == kBlock || period < count ? value(period) : Vector(0.0));
    }
  };
  gather(0, [](std::size_t) { return Vector(1.0); });
  for (std::size_t column = 0; column < columns; column += kLanes) {
    for (std::size_t i = 0; i < regressors; ++i) {
      const auto [x, stride] = series[i];
      const Vector mean(centre[i]);
      gather(1 + i, [&](std::size_t period) { return load(x + column + period * stride) - mean; });
    }
    for (std::size_t i = 0; i < targets; ++i) {
      gather(1 + regressors + i, [&](std::size_t period) {
        const double* const now = fitted.first + i * kColumns + column + period * fitted.stride;
        return load(now + fitted.stride + targets * kColumns) - load(now);
      });
    }
    for (std::size_t i = fresh >> column & ((1u << kLanes) - 1) ? 0 : 1 + fixed; i < factors; ++i) {
      Block left;
      for (std::size_t period = 0; period < kBlock; ++period) {
        left[period] = load(factor(i) + period * kLanes);
      }
      double* const row = sums + i * (i + 1) / 2 * kColumns + column;
      std::size_t j = 0;
      for (; j + 3 <= i; j += 4) add_products<4>(left, factor(j), first, row + j * kColumns);
      for (; j + 1 <= i; j += 2) add_products<2>(left, factor(j), first, row + j * kColumns);
      if (j == i) add_products<1>(left, factor(j), first, row + j * kColumns);
    }
  }
}

}  // namespace sc::SC_LANES

#include "sc_core/expectations/kernels.hpp"
#include "sc_core/lanes/vector.hpp"

namespace sc::SC_LANES {

using expectations::kBlock;
using expectations::kColumns;

expectations::Columns valid_columns(const double* points, const unsigned char* positive,
                                    std::size_t rows, std::size_t columns) {
  expectations::Columns result = 0;
  for (std::size_t column = 0; column < columns; column += kLanes) {
    Mask valid(true);
    for (std::size_t row = 0; row < rows; ++row) {
      const Vector x = load(points + row * kColumns + column);
      valid = valid & (x < 1e300) & (x > (positive[row] ? 1e-300 : -1e300));
    }
    result |= static_cast<expectations::Columns>(valid.mask()) << column;
  }
  return result;
}

void add_cross_products(const expectations::Observations& observations, std::size_t columns,
                        double* scratch, double* sums) {
  const auto [series, fitted, count, regressors, targets, centre] = observations;
  const std::size_t factors = 1 + regressors + targets;
  const auto factor = [scratch](std::size_t index, std::size_t period) {
    return scratch + (index * kBlock + period) * kLanes;
  };
  for (std::size_t period = 0; period < kBlock; ++period) {
    store(factor(0, period), Vector(period < count ? 1.0 : 0.0));
    for (std::size_t i = 1; period >= count && i < factors; ++i) store(factor(i, period), 0.0);
  }
  for (std::size_t column = 0; column < columns; column += kLanes) {
    for (std::size_t i = 0; i < regressors; ++i) {
      const double* x = series[i].first + column;
      const std::size_t stride = series[i].stride;
      const Vector mean(centre[i]);
      for (std::size_t period = 0; period < count; ++period, x += stride) {
        store(factor(1 + i, period), load(x) - mean);
      }
    }
    for (std::size_t i = 0; i < targets; ++i) {
      const double* now = fitted.first + i * kColumns + column;
      for (std::size_t period = 0; period < count; ++period, now += fitted.stride) {
        const Vector outcome = load(now + fitted.stride + targets * kColumns);
        store(factor(1 + regressors + i, period), outcome - load(now));
      }
    }
    double* sum = sums + column;
    for (std::size_t i = 0; i < factors; ++i) {
      Vector left[kBlock];
#pragma GCC unroll 8
      for (std::size_t period = 0; period < kBlock; ++period)
        left[period] = load(factor(i, period));
      for (std::size_t j = i; j < factors; ++j, sum += kColumns) {
        Vector total = load(sum);
#pragma GCC unroll 8
        for (std::size_t period = 0; period < kBlock; ++period) {
          total = xsimd::fma(left[period], load(factor(j, period)), total);
        }
        store(sum, total);
      }
    }
  }
}

}  // namespace sc::SC_LANES

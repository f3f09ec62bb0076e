#include "sc_core/lanes/vector.hpp"
#include "sc_core/relaxation/row_kernels.hpp"

namespace sc::SC_LANES {

void add_products(const RowProduct* products, std::size_t length, std::size_t columns) {
  constexpr std::size_t kBlock = 512;  // Keeps a partial sum in cache until its next term.
  for (std::size_t begin = 0; begin < columns; begin += kBlock) {
    const std::size_t end = begin + kBlock < columns ? begin + kBlock : columns;
    for (std::size_t i = 0; i < length; ++i) {
      const auto [result, start, a, b] = products[i];
      for (std::size_t j = begin; j < end; j += kLanes) {
        store(result + j, xsimd::fma(load(a + j), load(b + j), load(start + j)));
      }
    }
  }
}

[[gnu::flatten]] void advance(double* result, const double* from, const double* step, double length,
                              bool in_logs, std::size_t columns) {
  for (std::size_t j = 0; j < columns; j += kLanes) {
    const Vector change = length * load(step + j);
    store(result + j, in_logs ? load(from + j) * xsimd::exp(change) : load(from + j) + change);
  }
}

RowSize measure(const double* row, std::size_t columns) {
  Vector total(0.0), largest(0.0);
  std::size_t j = 0;
  for (; j + kLanes <= columns; j += kLanes) {
    const Vector size = xsimd::abs(load(row + j));
    total += size;
    largest = xsimd::max(largest, size);
  }
  RowSize result{xsimd::reduce_add(total), xsimd::reduce_max(largest)};
  for (; j < columns; ++j) {
    const double size = __builtin_fabs(row[j]);
    result.total += size;
    if (size > result.largest) result.largest = size;
  }
  return result;
}

}  // namespace sc::SC_LANES

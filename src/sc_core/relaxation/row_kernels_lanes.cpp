#include "sc_core/lanes/elementary.hpp"
#include "sc_core/relaxation/row_kernels.hpp"

namespace sc::SC_LANES {
namespace {

constexpr double kInfinity = __builtin_inf();

Vector product(bool subtract, Vector a, Vector b, Vector start) {
  return subtract ? xsimd::fnma(a, b, start) : xsimd::fma(a, b, start);
}

struct Sizes {
  Vector total{0.0}, largest{0.0}, smallest_nonzero{kInfinity}, smallest{kInfinity};

  void include(Vector size, Vector or_infinity) {
    total += size;
    largest = xsimd::max(largest, size);
    smallest = xsimd::min(smallest, or_infinity);
    smallest_nonzero =
        xsimd::min(smallest_nonzero, xsimd::select(size == 0.0, Vector(kInfinity), size));
  }
};

}  // namespace

void add_products(const RowProduct* products, std::size_t length, std::size_t columns) {
  constexpr std::size_t kBlock = 1024;  // Keeps a partial sum in cache until its next term.
  for (std::size_t begin = 0; begin < columns; begin += kBlock) {
    const std::size_t end = begin + kBlock < columns ? begin + kBlock : columns;
    for (std::size_t i = 0; i < length; ++i) {
      const auto [result, start, a, b, subtract] = products[i];
      for (std::size_t j = begin; j < end; j += kLanes) {
        store(result + j, product(subtract, load(a + j), load(b + j), load(start + j)));
      }
    }
  }
}

void add_products_in_turn(const RowProduct* products, std::size_t length, std::size_t periods,
                          std::size_t width) {
  for (std::size_t j = 0; j < periods * width; j += width) {
    for (std::size_t i = 0; i < length; ++i) {
      const auto [result, start, a, b, subtract] = products[i];
      if (width == 1) {
        result[j] = start[j] + (subtract ? -a[j] : a[j]) * b[j];
      } else {
        store(result + j, load(start + j) + (subtract ? -load(a + j) : load(a + j)) * load(b + j));
      }
    }
  }
}

void advance(double* result, const double* from, const double* step, const double* lengths,
             bool in_logs, std::size_t columns) {
  const Vector length = load(lengths);
  const Mask still = length == 0.0;
  for (std::size_t j = 0; j < columns; j += kLanes) {
    const Vector change = xsimd::select(still, length, length * load(step + j));
    store(result + j, in_logs ? load(from + j) * exponential(change) : load(from + j) + change);
  }
}

void measure(const double* row, std::size_t periods, std::size_t width, RowSize* sizes) {
  Sizes all;
  if (width == 1) {
    std::size_t j = 0;
    for (; j + kLanes <= periods; j += kLanes) {
      const Vector size = xsimd::abs(load(row + j));
      all.include(size, size);
    }
    if (j < periods) {
      const double order[kMaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
      const Mask inside = load(order) < static_cast<double>(periods - j);
      const Vector size = xsimd::abs(load(row + j));
      all.include(xsimd::select(inside, size, Vector(0.0)),
                  xsimd::select(inside, size, Vector(kInfinity)));
    }
    double partial[kLanes], total = 0;
    store(partial, all.total);
    for (const double part : partial) total += part;
    *sizes = {total, xsimd::reduce_max(all.largest), xsimd::reduce_min(all.smallest_nonzero),
              xsimd::reduce_min(all.smallest)};
    return;
  }
  Vector total(0.0);
  for (std::size_t first = 0; first < kLanes; ++first) {  // Sums in the order of a lone problem.
    all.total = Vector(0.0);
    for (std::size_t t = first; t < periods; t += kLanes) {
      const Vector size = xsimd::abs(load(row + t * kLanes));
      all.include(size, size);
    }
    total += all.total;
  }
  double parts[4][kLanes];
  store(parts[0], total), store(parts[1], all.largest);
  store(parts[2], all.smallest_nonzero), store(parts[3], all.smallest);
  for (std::size_t i = 0; i < kLanes; ++i) {
    sizes[i] = {parts[0][i], parts[1][i], parts[2][i], parts[3][i]};
  }
}

}  // namespace sc::SC_LANES

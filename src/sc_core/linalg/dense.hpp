// Dense systems M X = R, held side by side as one column-major matrix [M | R].
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "sc_core/linalg/lapack.hpp"

namespace sc {

// Gauss-Jordan elimination with partial pivoting. Leaves X in place of R, and returns false on a
// pivot that is zero or not finite. `Size` is std::size_t, or an integral constant for fixed sizes.
template <class Size, class Columns>
[[gnu::always_inline]] inline bool gauss_jordan(double* matrix, Size size, Columns columns) {
  const std::size_t n = size;
  for (std::size_t k = 0; k < n; ++k) {
    double* const pivot_column = matrix + k * n;
    std::size_t best = k;
    for (std::size_t i = k + 1; i < n; ++i) {
      if (std::abs(pivot_column[i]) > std::abs(pivot_column[best])) best = i;
    }
    if (best != k) {
      for (std::size_t j = k; j < columns; ++j) std::swap(matrix[j * n + k], matrix[j * n + best]);
    }
    if (pivot_column[k] == 0 || !std::isfinite(pivot_column[k])) return false;
    const double inverse = 1 / pivot_column[k];
    for (std::size_t j = k + 1; j < columns; ++j) {
      double* const column = matrix + j * n;
      const double factor = column[k] * inverse;
      for (std::size_t i = 0; i < n; ++i) column[i] -= factor * pivot_column[i];
      column[k] = factor;
    }
  }
  return true;
}

// Solves systems of any size, the large ones with LAPACK if it is given.
class DenseSolver {
 public:
  static constexpr std::size_t kLapackFrom = 20;

  explicit DenseSolver(const Lapack* lapack) : lapack_(lapack) {}

  // As gauss_jordan.
  bool solve(double* matrix, std::size_t size, std::size_t columns) {
    if (lapack_ == nullptr || size < kLapackFrom) return gauss_jordan(matrix, size, columns);
    const auto n = static_cast<Lapack::Index>(size);
    pivots_.resize(size);
    if (lapack_->getrf(n, matrix, n, pivots_.data()) != 0) return false;
    for (std::size_t k = 0; k < size; ++k) {
      if (!std::isfinite(matrix[k * size + k])) return false;
    }
    lapack_->getrs(n, static_cast<Lapack::Index>(columns) - n, matrix, n, pivots_.data(),
                   matrix + size * size, n);
    return true;
  }

 private:
  const Lapack* lapack_;
  std::vector<Lapack::Index> pivots_;
};

}  // namespace sc

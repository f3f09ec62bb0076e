// Rows of doubles laid out for the lane kernels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "sc_core/lanes/dispatch.hpp"

namespace sc {

// Each row has `columns` entries from a cache-line boundary, and may also be indexed `margin`
// entries before its start and as many past its padded end.
class Table {
 public:
  Table() = default;
  Table(std::size_t rows, std::size_t columns, std::size_t margin = 1, double fill = 0.0);
  Table(Table&&) = default;
  Table& operator=(Table&&) = default;

  double* operator[](std::size_t row) { return first_ + row * stride_; }
  const double* operator[](std::size_t row) const { return first_ + row * stride_; }
  std::size_t stride() const { return stride_; }

 private:
  // An odd number of cache lines, so that a column does not fall into a few cache sets.
  static std::size_t stride_for(std::size_t columns, std::size_t margin) {
    return (padded(columns) + padded(2 * margin)) | kMaxLanes;
  }

  std::size_t stride_ = 0;
  std::unique_ptr<double[]> storage_;
  double* first_ = nullptr;
};

}  // namespace sc

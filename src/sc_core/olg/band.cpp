#include "sc_core/olg/band.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "sc_core/olg/band_kernel.hpp"

namespace sc::olg {
namespace {

using std::size_t;

// Rows of the factors count as repeating once they differ by this share of their largest entry.
constexpr float kSettled = 3e-4f;
constexpr size_t kMostRowsPerReach = 10;

// Replaces a block by minus its inverse: Gauss-Jordan with row exchanges, in double precision.
void negate_inverse(float* block, size_t size, size_t height) {
  std::vector<std::vector<double>> rows(size, std::vector<double>(2 * size));
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j < size; ++j) rows[i][j] = block[j * height + i];
    rows[i][size + i] = -1;
  }
  for (size_t k = 0; k < size; ++k) {
    size_t best = k;
    for (size_t i = k; i < size; ++i) {
      if (std::abs(rows[i][k]) > std::abs(rows[best][k])) best = i;
    }
    std::swap(rows[k], rows[best]);
    const double pivot = rows[k][k];
    if (!std::isnormal(pivot)) throw std::domain_error("the Jacobian is singular");
    for (double& value : rows[k]) value /= pivot;
    for (size_t i = 0; i < size; ++i) {
      const double multiple = i == k ? 0 : rows[i][k];
      for (size_t j = k; j < 2 * size; ++j) rows[i][j] -= multiple * rows[k][j];
    }
  }
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j < size; ++j) block[j * height + i] = static_cast<float>(rows[i][size + j]);
  }
}

// Leaves L left of the diagonal, minus the inverse of the pivot block on it, and that inverse times
// U right of it.
void eliminate(BandRows& rows, size_t row) {
  const auto subtract = SC_IN_LANES(subtract_panel_product);
  const size_t reach = rows.reach(), height = rows.height(), size = rows.block();
  for (size_t back = std::min(row, reach); back > 0; --back) {
    subtract(rows.at(row, reach - back + 1), rows.at(row, reach - back),
             rows.at(row - back, reach + 1), height, size, reach * size);
  }
  negate_inverse(rows.at(row, reach), size, height);
  float* upper = rows.at(row, reach + 1);
  const std::vector<float> unscaled(upper, upper + reach * size * height);
  std::fill_n(upper, unscaled.size(), 0.0f);
  subtract(upper, rows.at(row, reach), unscaled.data(), height, size, reach * size);
}

bool has_settled(const BandRows& rows, size_t row) {
  const float *now = rows.at(row, 0), *before = rows.at(row - 1, 0);
  float largest = 0, gap = 0;
  for (size_t i = 0; i < rows.row_size(); ++i) {
    largest = std::max(largest, std::abs(now[i]));
    gap = std::max(gap, std::abs(now[i] - before[i]));
  }
  return gap <= kSettled * largest;
}

BandRows factor(const BandRows& matrix, bool repeats, Interrupt& interrupt) {
  BandRows rows = matrix;
  const size_t most = repeats ? kMostRowsPerReach * (matrix.reach() + 10) : matrix.rows();
  for (size_t row = 0; row < most; ++row) {
    if (row == rows.rows()) {
      rows.resize(row + 1);
      std::copy_n(matrix.at(row, 0), matrix.row_size(), rows.at(row, 0));
    }
    interrupt.poll();
    eliminate(rows, row);
    if (repeats && row > matrix.reach() && has_settled(rows, row)) {
      rows.resize(row + 1);
      break;
    }
  }
  return rows;
}

}  // namespace

BandRows::BandRows(size_t block, size_t reach, size_t rows)
    : block_(block), reach_(reach), height_((block + kLine - 1) / kLine * kLine) {
  static_assert(kLine % (2 * kMaxLanes) == 0);
  resize(rows);
}

const float* BandRows::at(size_t row, size_t offset) const {
  return reinterpret_cast<const float*>(lines_.data()) + std::min(row, rows() - 1) * row_size() +
         offset * block_ * height_;
}

float* BandRows::at(size_t row, size_t offset) {
  return const_cast<float*>(std::as_const(*this).at(row, offset));
}

BandFactors::BandFactors(const BandRows& matrix, bool repeats, Interrupt& interrupt)
    : BandFactors(factor(matrix, repeats, interrupt)) {}

BandFactors::BandFactors(const BandRows& factors)
    : reach_(factors.reach()),
      pairs_((reach_ * factors.block() + 1) / 2),
      pivots_(factors.block(), 0, factors.rows()),
      lines_(2 * rows() * pairs_ * factors.height() * sizeof(std::uint32_t) / sizeof(Line)) {
  const size_t height = factors.height();
  for (size_t row = 0; row < rows(); ++row) {
    std::copy_n(factors.at(row, reach_), block() * height, pivots_.at(row, 0));
    for (const bool upper : {false, true}) {
      const float* from = factors.at(row, upper ? reach_ + 1 : 0);
      auto* to = reinterpret_cast<std::uint32_t*>(lines_.data()) + panel_start(row, upper);
      for (size_t column = 0; column < reach_ * block(); ++column) {
        for (size_t i = 0; i < height; ++i) {
          const std::uint32_t rounded = (std::bit_cast<std::uint32_t>(*from++) + 0x8000) >> 16;
          to[column / 2 * height + i] |= rounded << (16 * (column % 2));
        }
      }
    }
  }
}

size_t BandFactors::panel_start(size_t row, bool upper) const {
  return (2 * std::min(row, rows() - 1) + upper) * pairs_ * pivots_.height();
}

void BandFactors::solve(double* values, size_t dates) const {
  const auto subtract = SC_IN_LANES(subtract_packed_product);
  const auto divide = SC_IN_LANES(subtract_panel_product);
  const auto* words = reinterpret_cast<const std::uint32_t*>(lines_.data());
  const size_t height = pivots_.height(), size = block();
  // Scaling keeps tiny residuals within the range of single precision.
  double scale = 0;
  for (size_t i = 0; i < dates * size; ++i) scale = std::max(scale, std::abs(values[i]));
  if (scale == 0) return;

  // Zeros on both sides let a pair of columns overhang the first or the last date.
  std::vector<float> padded((reach_ + dates) * size + height), work(height);
  float* solution = &padded[reach_ * size];
  for (size_t date = 0; date < dates; ++date) {
    for (size_t i = 0; i < size; ++i) work[i] = static_cast<float>(values[date * size + i] / scale);
    const size_t skipped = (reach_ - std::min(date, reach_)) * size / 2;
    subtract(work.data(), words + panel_start(date, false) + skipped * height,
             &padded[date * size + 2 * skipped], height, pairs_ - skipped);
    divide(&solution[date * size], pivots_.at(date, 0), work.data(), height, size, 1);
  }
  for (size_t date = dates; date-- > 0;) {
    // The padding of each column is zero, so the next date's entries are left as they are.
    subtract(&solution[date * size], words + panel_start(date, true), &solution[(date + 1) * size],
             height, (std::min(dates - 1 - date, reach_) * size + 1) / 2);
  }
  for (size_t i = 0; i < dates * size; ++i) values[i] = scale * solution[i];
}

}  // namespace sc::olg

#include "sc_core/olg/band.hpp"

#include <algorithm>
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
    : factors_(matrix) {
  const size_t most = repeats ? kMostRowsPerReach * (matrix.reach() + 10) : matrix.rows();
  for (size_t row = 0; row < most; ++row) {
    if (row == factors_.rows()) {
      factors_.resize(row + 1);
      std::copy_n(matrix.at(row, 0), matrix.row_size(), factors_.at(row, 0));
    }
    interrupt.poll();
    eliminate(row);
    if (repeats && row > matrix.reach() && has_settled(row)) {
      factors_.resize(row + 1);
      break;
    }
  }
}

void BandFactors::eliminate(size_t row) {
  const auto subtract = SC_IN_LANES(subtract_panel_product);
  const size_t reach = factors_.reach(), height = factors_.height(), size = block();
  for (size_t back = std::min(row, reach); back > 0; --back) {
    subtract(factors_.at(row, reach - back + 1), factors_.at(row, reach - back),
             factors_.at(row - back, reach + 1), height, size, reach * size);
  }
  negate_inverse(factors_.at(row, reach), size, height);
  float* upper = factors_.at(row, reach + 1);
  const std::vector<float> unscaled(upper, upper + reach * size * height);
  std::fill_n(upper, unscaled.size(), 0.0f);
  subtract(upper, factors_.at(row, reach), unscaled.data(), height, size, reach * size);
}

bool BandFactors::has_settled(size_t row) const {
  const float *now = factors_.at(row, 0), *before = factors_.at(row - 1, 0);
  float largest = 0, gap = 0;
  for (size_t i = 0; i < factors_.row_size(); ++i) {
    largest = std::max(largest, std::abs(now[i]));
    gap = std::max(gap, std::abs(now[i] - before[i]));
  }
  return gap <= kSettled * largest;
}

void BandFactors::solve(double* values, size_t dates) const {
  const auto subtract = SC_IN_LANES(subtract_panel_product);
  const size_t reach = factors_.reach(), height = factors_.height(), size = block();
  // Scaling keeps tiny residuals within the range of single precision.
  double scale = 0;
  for (size_t i = 0; i < dates * size; ++i) scale = std::max(scale, std::abs(values[i]));
  if (scale == 0) return;

  std::vector<float> solution(dates * size + height), work(height);
  for (size_t date = 0; date < dates; ++date) {
    for (size_t i = 0; i < size; ++i) work[i] = static_cast<float>(values[date * size + i] / scale);
    const size_t back = std::min(date, reach);
    subtract(work.data(), factors_.at(date, reach - back), &solution[(date - back) * size], height,
             back * size, 1);
    subtract(&solution[date * size], factors_.at(date, reach), work.data(), height, size, 1);
  }
  for (size_t date = dates; date-- > 0;) {
    // The padding of each column is zero, so the next date's entries are left as they are.
    subtract(&solution[date * size], factors_.at(date, reach + 1), &solution[(date + 1) * size],
             height, std::min(dates - 1 - date, reach) * size, 1);
  }
  for (size_t i = 0; i < dates * size; ++i) values[i] = scale * solution[i];
}

}  // namespace sc::olg

// Block LU factors of a banded matrix with one block row a date.
//
// Rows are exchanged within a date only, so the factors of a short horizon are the leading part of
// those of a long one. If the matrix's rows repeat from some date on, the factors' rows soon do
// too, and a few dozen stored rows serve every horizon.
//
// The factors only steer an iteration whose residuals are in double precision, and the time of a
// solve is the time to read them. So they are computed in single precision, and kept in 16 bits
// off the diagonal.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "sc_core/interrupt.hpp"

namespace sc::olg {

// Block rows, each reaching `reach` dates either side of the diagonal.
class BandRows {
 public:
  BandRows(std::size_t block, std::size_t reach, std::size_t rows);

  std::size_t block() const { return block_; }
  std::size_t reach() const { return reach_; }
  std::size_t rows() const { return rows_; }
  std::size_t height() const { return height_; }
  std::size_t row_size() const { return (2 * reach_ + 1) * block_ * height_; }
  void resize(std::size_t rows) {
    rows_ = rows;
    lines_.resize(rows * row_size() / kLine);
  }
  // The block in `row` at date `row + offset - reach`, by column. Later rows repeat the last.
  float* at(std::size_t row, std::size_t offset);
  const float* at(std::size_t row, std::size_t offset) const;

 private:
  static constexpr std::size_t kLine = 16;
  struct alignas(64) Line {
    float values[kLine];
  };
  std::size_t block_, reach_, height_, rows_ = 0;
  std::vector<Line> lines_;
};

class BandFactors {
 public:
  // If `repeats`, the matrix's last row goes on for ever. Throws std::domain_error if a diagonal
  // block is singular.
  BandFactors(const BandRows& matrix, bool repeats, Interrupt& interrupt);

  std::size_t block() const { return pivots_.block(); }
  std::size_t rows() const { return pivots_.rows(); }
  // Overwrites [date][block] with the solution for the leading `dates` dates.
  void solve(double* values, std::size_t dates) const;

 private:
  struct alignas(64) Line {
    std::uint32_t words[16];
  };
  explicit BandFactors(const BandRows& factors);
  std::size_t panel_start(std::size_t row, bool upper) const;

  std::size_t reach_, pairs_;
  BandRows pivots_;          // Minus the inverse of each pivot block.
  std::vector<Line> lines_;  // For each row L, then U times the inverse of its pivot block.
};

}  // namespace sc::olg

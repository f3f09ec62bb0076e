// The whole system as one band matrix, factored by LAPACK with partial pivoting.
#include <algorithm>
#include <cmath>

#include "sc_core/linalg/block_system.hpp"

namespace sc {
namespace {

using Index = Lapack::Index;

class BandSolver final : public BlockSolver {
 public:
  BandSolver(const BlockSystem& system, const Lapack& lapack) : system_(system), lapack_(lapack) {}

  std::optional<std::size_t> solve(Table& solution, Interrupt& interrupt) override {
    const std::size_t n = system_.size, periods = system_.periods;
    const auto order = static_cast<Index>(n * periods);
    right_.resize(order);
    for (std::size_t t = 0; t < periods; ++t) {
      for (std::size_t i = 0; i < n; ++i) {
        right_[t * n + i] = t + 1 < periods ? system_.right[i][t] : system_.last_right[i];
      }
    }
    Index below = 0, above = 0;
    for_each_entry(
        [&](Index row, Index column, double) {
          below = std::max(below, row - column);
          above = std::max(above, column - row);
        },
        [&](Index row, double known) { right_[row] -= known; });
    const Index height = 2 * below + above + 1, diagonal = below + above;
    band_.assign(height * order, 0.0);
    pivots_.resize(order);
    for_each_entry([&](Index row, Index column,
                       double value) { band_[column * height + diagonal + row - column] += value; },
                   [](Index, double) {});
    interrupt.poll();
    lapack_.gbtrf(order, below, above, band_.data(), height, pivots_.data());
    for (Index column = 0; column < order; ++column) {
      const double pivot = band_[column * height + diagonal];
      if (pivot == 0 || !std::isfinite(pivot)) return column / n;
    }
    lapack_.gbtrs(order, below, above, 1, band_.data(), height, pivots_.data(), right_.data(),
                  order);
    const auto [first, second] = system_.start;
    for (std::size_t i = 0; i < n; ++i) {
      double* const row = solution[i];
      for (std::size_t t = 0; t < periods; ++t) row[t] = right_[t * n + i];
      row[-1] = i < system_.states ? system_.start_shift[i] : 0;
      if (i < system_.states && system_.start.active()) row[-1] += first * row[0] + second * row[1];
    }
    return std::nullopt;
  }

 private:
  // Calls unknown(row, column, value) for the matrix, and known(row, value) for start_shift's
  // terms.
  template <class Unknown, class Known>
  void for_each_entry(Unknown unknown, Known known) const {
    const auto n = static_cast<Index>(system_.size), last = static_cast<Index>(system_.periods) - 1;
    const auto visit = [&](Index t, const auto& entry, double value) {
      const Index row = t * n + entry.equation;
      if (t + entry.shift >= 0) return unknown(row, (t + entry.shift) * n + entry.unknown, value);
      known(row, value * system_.start_shift[entry.unknown]);
      if (!system_.start.active()) return;
      unknown(row, entry.unknown, value * system_.start.first);
      unknown(row, n + entry.unknown, value * system_.start.second);
    };
    for (Index t = 0; t < last; ++t) {
      for (const auto& entry : system_.entries) visit(t, entry, entry.values[t]);
    }
    for (const auto& entry : system_.last_entries) visit(last, entry, entry.value);
  }

  const BlockSystem& system_;
  const Lapack& lapack_;
  std::vector<double> band_, right_;
  std::vector<Index> pivots_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_band_solver(const BlockSystem& system, const Lapack& lapack) {
  return std::make_unique<BandSolver>(system, lapack);
}

}  // namespace sc

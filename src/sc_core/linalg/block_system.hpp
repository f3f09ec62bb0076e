// A block-tridiagonal system in unknowns z_0 .. z_{T-1} of size n:
//
//     A_t z_{t-1} + B_t z_t + C_t z_{t+1} = r_t
//
// Only the first `states` unknowns appear with a lag. Before the first period they are
//
//     z_{-1} = start_shift + first * z_0 + second * z_1.
//
// The last period's equations may be given apart, and then may reach back to z_{T-3}; otherwise
// z_T is zero.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "sc_core/interrupt.hpp"
#include "sc_core/lanes/table.hpp"
#include "sc_core/linalg/lapack.hpp"

namespace sc {

// A boundary value as a combination of the nearest period and the one beyond it.
struct Extrapolation {
  double first = 0, second = 0;

  bool active() const { return first != 0; }
};

struct BlockSystem {
  struct Entry {
    int equation, unknown, shift;
    const double* values;  // By period.
  };
  struct LastEntry {
    int equation, unknown, shift;  // Repeated positions add up.
    double value;
  };

  std::size_t size = 0, states = 0, periods = 0;
  std::size_t width = 1;  // Problems side by side, as in PathSolver; their blocks must be small.
  std::vector<Entry> entries;        // No position twice.
  std::vector<const double*> right;  // For each equation, by period.
  bool last_apart = true;            // Only small blocks can do without.
  std::vector<LastEntry> last_entries;
  std::vector<double> last_right;
  bool last_reaches_back = false;  // Whether last_entries go beyond the pattern of A_t and B_t.
  Extrapolation start;             // If active, there are at least four periods.
  std::vector<double> start_shift;
};

// Works on one system, whose values (but not `entries` and sizes) may change between solves.
class BlockSolver {
 public:
  virtual ~BlockSolver() = default;
  // Writes z_t to column t of `solution`, and the states of z_{-1} to column -1.
  // Returns the period of a pivot that is zero or not finite, if it meets one.
  virtual std::optional<std::size_t> solve(Table& solution, Interrupt& interrupt) = 0;
};

// Below this size our own elimination, which skips zeros, beats LAPACK.
inline constexpr std::size_t kLapackSweepFrom = 160;

// Gauss-Jordan elimination backwards in time, pivoting within each period. `lapack` may be null.
std::unique_ptr<BlockSolver> make_sweep_solver(const BlockSystem& system, const Lapack* lapack);
// Band LU, which also pivots across periods: slower, but safe when a block is singular on its own.
std::unique_ptr<BlockSolver> make_band_solver(const BlockSystem& system, const Lapack& lapack);

}  // namespace sc

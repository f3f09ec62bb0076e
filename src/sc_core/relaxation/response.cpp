#include "sc_core/relaxation/response.hpp"

#include <algorithm>
#include <cmath>

namespace sc {
namespace {

constexpr double kProbe =
    1e-6;  // The largest relative move; its square is the imbalance to expect.

RowSize measure(const double* values, std::size_t count) {
  RowSize size;
  SC_IN_LANES(measure)(values, count, 1, &size);
  return size;
}

}  // namespace

bool respond(PathSolver& solver, const Ends& ends, const double* sizes, double error,
             std::span<Response> responses, Interrupt& interrupt) {
  const std::size_t variables = solver.system().variables(), periods = solver.periods();
  std::vector<double> unit(variables);
  for (Response& response : responses) {
    for (std::size_t v = 0; v < variables; ++v) {
      // Unequal entries, so that errors in several variables are unlikely to cancel.
      const double weight = (v % 2 ? -1 : 1) * (1.25 + 0.25 * std::cos(2.0 * double(v)));
      unit[v] = weight * sizes[v * periods + (response.to_start ? 0 : periods - 1)];
    }
    const double* const start = response.to_start ? unit.data() : nullptr;
    const double* const end = response.to_start ? nullptr : unit.data();
    const auto solve =
        &response == responses.data() ? &PathSolver::solve_linear : &PathSolver::solve_again;
    if ((solver.*solve)(ends, start, end, interrupt)) return false;
    for (std::size_t v = 0; v < variables; ++v) {
      if (!std::isfinite(measure(solver.step(v), periods).total)) return false;
      std::copy_n(solver.step(v), periods, response.relative + v * periods);
    }
  }
  Table relative(1, variables * periods, 0);
  for (Response& response : responses) {
    double* const step = response.relative;
    for (std::size_t i = 0; i < variables * periods; ++i)
      relative[0][i] = std::abs(step[i]) / sizes[i];
    const double largest = measure(relative[0], variables * periods).largest;
    response.verified =
        !(largest > 0 && std::isfinite(largest)) ||
        solver.imbalance(step, kProbe / largest, interrupt) <= 1e-4 * kProbe + 2 * error;
    std::copy_n(relative[0], variables * periods, step);
  }
  return true;
}

}  // namespace sc

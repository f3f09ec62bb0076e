#include "sc_core/relaxation/step_solver.hpp"

#include <map>
#include <stdexcept>

namespace sc {

StepSolver::StepSolver(const NewtonSystem& system, const Table& coefficients, std::size_t periods,
                       const Lapack* lapack, bool pivot_across_periods)
    : system_(system),
      coefficients_(coefficients),
      zeros_(1, periods),
      ones_(1, periods, 1, 1.0),
      unknowns_(system.kept.size(), periods),
      expanded_(system.variables() - system.kept.size(), periods),
      constants_(system.variables(), zeros_[0]),
      terms_(system.variables()),
      steps_(system.variables()) {
  if (pivot_across_periods && lapack == nullptr) throw std::invalid_argument("LAPACK is missing");
  for (int unknown = 0; unknown < static_cast<int>(system.kept.size()); ++unknown) {
    terms_[system.kept[unknown]].push_back({unknown, 0, ones_[0]});
    steps_[system.kept[unknown]] = unknowns_[unknown];
  }
  for (const auto& [variable, unknown, shift, row] : system.expansion) {
    terms_[variable].push_back({unknown, shift, coefficients[row]});
  }
  for (std::size_t variable = 0, next = 0; variable < system.variables(); ++variable) {
    if (system.constants[variable] < 0) continue;
    constants_[variable] = coefficients[system.constants[variable]];
    double* const result = expanded_[next++];
    const double* sum = constants_[variable];
    // At least one product, which copies the constant: the next trial point overwrites its row.
    if (terms_[variable].empty()) expansion_.push_back({result, sum, zeros_[0], zeros_[0]});
    for (const Term& term : terms_[variable]) {
      expansion_.push_back({result, sum, term.values, unknowns_[term.unknown] + term.shift});
      sum = result;
    }
    steps_[variable] = result;
  }
  blocks_.size = system.kept.size();
  blocks_.states = system.states;
  blocks_.periods = periods;
  blocks_.start_shift.resize(system.states);
  plan_blocks();
  solver_ = pivot_across_periods ? make_band_solver(blocks_, *lapack)
                                 : make_sweep_solver(blocks_, lapack);
}

void StepSolver::plan_blocks() {
  // Unknown -1 stands for the right-hand side.
  using Position = std::array<int, 3>;
  struct Sum {
    const double* direct = nullptr;
    std::vector<std::pair<const double*, const double*>> products;
  };
  std::map<Position, Sum> sums;
  for (const auto& [equation, unknown, shift, row] : system_.direct) {
    sums[{equation, unknown, shift}].direct = coefficients_[row];
  }
  for (int equation = 0; equation < static_cast<int>(blocks_.size); ++equation) {
    sums[{equation, -1, 0}];
  }
  for (const auto& [equation, variable, row] : system_.leads) {
    for (const Term& term : terms_[variable]) {
      sums[{equation, term.unknown, term.shift + 1}].products.emplace_back(coefficients_[row],
                                                                           term.values + 1);
    }
    if (system_.constants[variable] < 0) continue;
    sums[{equation, -1, 0}].products.emplace_back(coefficients_[row], constants_[variable] + 1);
  }
  std::size_t rows = 0;
  for (const auto& [position, sum] : sums) rows += !sum.products.empty();
  coupled_ = Table(rows + 1, blocks_.periods);
  double* const minus_one = coupled_[rows];
  std::fill_n(minus_one, padded(blocks_.periods), -1.0);
  std::size_t next = 0;
  for (const auto& [position, sum] : sums) {
    const auto [equation, unknown, shift] = position;
    const double* values = sum.direct != nullptr ? sum.direct : zeros_[0];
    double* const result = sum.products.empty() ? nullptr : coupled_[next++];
    for (const auto& [a, b] : sum.products) {
      coupling_.push_back({result, values, a, b});
      values = result;
    }
    if (unknown >= 0) {
      blocks_.entries.push_back({equation, unknown, shift, values});
      continue;
    }
    const double* const right = coefficients_[system_.right[equation]];
    if (result != nullptr) coupling_.push_back({result, right, result, minus_one});
    blocks_.right.push_back(result != nullptr ? result : right);
  }
}

void StepSolver::close_last_period(const Ends& ends, const double* end_shift) {
  const Extrapolation& end = ends.end;
  const std::size_t last = blocks_.periods - 1;
  blocks_.last_reaches_back = end.active();
  blocks_.last_entries.clear();
  blocks_.last_right.clear();
  for (const int row : system_.right) blocks_.last_right.push_back(coefficients_[row][last]);
  for (const auto& [equation, unknown, shift, row] : system_.direct) {
    blocks_.last_entries.push_back({equation, unknown, shift, coefficients_[row][last]});
  }
  for (const auto& [equation, variable, row] : system_.leads) {
    const double lead = coefficients_[row][last];
    if (end_shift != nullptr) blocks_.last_right[equation] -= lead * end_shift[variable];
    if (!end.active()) continue;
    for (int state = 0; ends.state_feedback && state < static_cast<int>(system_.states); ++state) {
      const double weight = lead * ends.state_feedback[variable * system_.states + state];
      for (const int shift : {0, -1, -2}) {
        blocks_.last_entries.push_back(
            {equation, state, shift, shift == -1 ? -2 * weight : weight});
      }
    }
    for (int back = 0; back < 2; ++back) {
      const double weight = lead * (back == 0 ? end.first : end.second);
      blocks_.last_right[equation] -= weight * constants_[variable][last - back];
      for (const Term& term : terms_[variable]) {
        blocks_.last_entries.push_back(
            {equation, term.unknown, term.shift - back, weight * term.values[last - back]});
      }
    }
  }
}

std::optional<std::size_t> StepSolver::solve(const Ends& ends, const double* start_shift,
                                             const double* end_shift, Interrupt& interrupt) {
  SC_IN_LANES(add_products)(coupling_.data(), coupling_.size(), blocks_.periods);
  close_last_period(ends, end_shift);
  blocks_.start = ends.start;
  for (std::size_t state = 0; state < system_.states; ++state) {
    blocks_.start_shift[state] = start_shift != nullptr ? start_shift[system_.kept[state]] : 0;
  }
  if (const auto singular = solver_->solve(unknowns_, interrupt)) return singular;
  SC_IN_LANES(add_products)(expansion_.data(), expansion_.size(), blocks_.periods);
  return std::nullopt;
}

}  // namespace sc

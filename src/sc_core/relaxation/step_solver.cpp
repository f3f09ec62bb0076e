#include "sc_core/relaxation/step_solver.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

#include "sc_core/linalg/dense.hpp"
#include "sc_core/linalg/sweep_kernels.hpp"

namespace sc {

StepSolver::StepSolver(const NewtonSystem& system, Table& coefficients, std::size_t periods,
                       std::size_t width, const Lapack* lapack, bool pivot_across_periods)
    : system_(system),
      coefficients_(coefficients),
      recursive_(static_cast<int>(system.recursive)),
      width_(static_cast<int>(width)),
      small_(!pivot_across_periods && system.kept.size() - recursive_ <= kLargestSmallBlock),
      zeros_(1, periods * width, width),
      ones_(1, periods * width, width, 1.0),
      recursed_(system.recursive, periods * width, width),
      unknowns_(system.kept.size() - system.recursive, periods * width, width),
      expanded_(system.variables() - system.kept.size(), periods * width, width),
      constants_(system.variables(), zeros_[0]),
      terms_(system.variables()),
      steps_(system.variables()) {
  if (pivot_across_periods && lapack == nullptr) throw std::invalid_argument("LAPACK is missing");
  if (width > 1 && !small_) throw std::invalid_argument("this system cannot be solved in lanes");
  for (int index = 0; index < static_cast<int>(system.kept.size()); ++index) {
    terms_[system.kept[index]].push_back({index, 0, ones_[0]});
    steps_[system.kept[index]] = unknown(index);
  }
  std::vector<std::vector<Term>> recursions(system.recursive);
  for (const auto& [state, index, shift, row] : system.recursion) {
    recursions[state].push_back({index, shift, coefficients[row]});
  }
  for (int state = 0; state < recursive_; ++state) {
    plan_sum(recursion_, unknown(state), coefficients[system.right[state]], recursions[state]);
  }
  std::vector<bool> has_lead(system.variables());
  for (const auto& lead : system.leads) has_lead[lead[1]] = true;
  for (const auto& [variable, index, shift, row] : system.expansion) {
    terms_[variable].push_back({index, shift, coefficients[row]});
    if (has_lead[variable]) read_ahead_.push_back(row);
  }
  for (std::size_t variable = 0, next = 0; variable < system.variables(); ++variable) {
    if (system.constants[variable] < 0) continue;
    if (has_lead[variable]) read_ahead_.push_back(system.constants[variable]);
    constants_[variable] = coefficients[system.constants[variable]];
    steps_[variable] =
        plan_sum(expansion_, expanded_[next++], constants_[variable], terms_[variable]);
  }
  blocks_.size = system.kept.size() - system.recursive;
  blocks_.states = system.states - system.recursive;
  blocks_.periods = periods;
  blocks_.width = width;
  blocks_.start_shift.resize(blocks_.states);
  if (blocks_.size == 0) return;
  plan_blocks();
  solver_ = pivot_across_periods ? make_band_solver(blocks_, *lapack)
                                 : make_sweep_solver(blocks_, lapack);
}

const double* StepSolver::plan_sum(std::vector<RowProduct>& plan, double* result,
                                   const double* constant, const std::vector<Term>& terms) {
  // At least one product, which copies the constant: the next trial point overwrites its row.
  if (terms.empty()) plan.push_back({result, constant, zeros_[0], zeros_[0]});
  for (const Term& term : terms) {
    plan.push_back({result, constant, term.values, unknown(term.unknown) + term.shift * width_});
    constant = result;
  }
  return result;
}

void StepSolver::plan_blocks() {
  using Position = std::array<int, 3>;
  struct Sum {
    const double* direct = nullptr;
    std::vector<std::pair<const double*, const double*>> products;
  };
  std::map<Position, Sum> sums;
  std::vector<Sum> known(system_.kept.size());  // What moves to each right-hand side.
  for (const auto& [equation, index, shift, row] : system_.direct) {
    sums[{equation, index, shift}].direct = coefficients_[row];
  }
  for (const auto& [equation, variable, row] : system_.leads) {
    for (const Term& term : terms_[variable]) {
      sums[{equation, term.unknown, term.shift + 1}].products.emplace_back(coefficients_[row],
                                                                           term.values + width_);
    }
    if (system_.constants[variable] < 0) continue;
    known[equation].products.emplace_back(coefficients_[row], constants_[variable] + width_);
  }
  std::size_t rows = blocks_.size;
  for (const auto& [position, sum] : sums) rows += !sum.products.empty();
  coupled_ = Table(rows, blocks_.periods * width_, 0);
  std::size_t next = 0;
  const auto plan = [&](const Sum& sum, bool subtract) {
    const double* values = sum.direct != nullptr ? sum.direct : zeros_[0];
    double* const result = sum.products.empty() ? nullptr : coupled_[next++];
    for (const auto& [a, b] : sum.products) {
      coupling_.push_back({result, values, a, b, subtract});
      values = result;
    }
    return values;
  };
  for (const auto& [position, sum] : sums) {
    const auto [equation, index, shift] = position;
    const double* const values = plan(sum, false);
    if (index < recursive_) {
      known[equation].products.emplace_back(values, unknown(index) + shift * width_);
    } else {
      blocks_.entries.push_back({equation - recursive_, index - recursive_, shift, values});
    }
  }
  for (std::size_t equation = system_.recursive; equation < known.size(); ++equation) {
    known[equation].direct = coefficients_[system_.right[equation]];
    blocks_.right.push_back(plan(known[equation], true));
  }
}

bool StepSolver::recurse(const Extrapolation& start, const double* start_shift) {
  const std::size_t count = system_.recursive;
  const auto run = [&](std::size_t periods) {
    SC_IN_LANES(add_products_in_turn)(recursion_.data(), recursion_.size(), periods, width_);
  };
  const auto shift = [&](std::size_t i) { return start_shift ? start_shift[system_.kept[i]] : 0; };
  for (std::size_t i = 0; i < count; ++i) recursed_[i][-1] = shift(i);
  if (start.active()) {
    // s = shift + first s_0(s) + second s_1(s) is affine: column `count` probes it at zero.
    std::vector<double> matrix(count * (count + 1));
    double* const right = &matrix[count * count];
    for (std::size_t j = count + 1; j-- > 0;) {
      for (std::size_t i = 0; i < count; ++i) recursed_[i][-1] = i == j;
      run(2);
      for (std::size_t i = 0; i < count; ++i) {
        const double image = start.first * recursed_[i][0] + start.second * recursed_[i][1];
        matrix[j * count + i] = j == count ? image : (i == j) - (image - right[i]);
      }
    }
    for (std::size_t i = 0; i < count; ++i) right[i] += shift(i);
    if (!gauss_jordan(matrix.data(), count, count + 1)) return false;
    for (std::size_t i = 0; i < count; ++i) recursed_[i][-1] = right[i];
  }
  run(blocks_.periods);
  return true;
}

void StepSolver::close_last_period(const Ends& ends, const double* end_shift) {
  const Extrapolation& end = ends.end;
  const std::size_t last = blocks_.periods - 1;
  blocks_.last_reaches_back = end.active();
  blocks_.last_entries.clear();
  blocks_.last_right.clear();
  for (std::size_t equation = system_.recursive; equation < system_.right.size(); ++equation) {
    blocks_.last_right.push_back(coefficients_[system_.right[equation]][last]);
  }
  const auto right = [&](int equation) -> double& {
    return blocks_.last_right[equation - recursive_];
  };
  const auto add = [&](int equation, int index, int shift, double value) {
    if (index < recursive_) {
      right(equation) -= value * (unknown(index) + last)[shift];
    } else {
      blocks_.last_entries.push_back({equation - recursive_, index - recursive_, shift, value});
    }
  };
  for (const auto& [equation, index, shift, row] : system_.direct) {
    add(equation, index, shift, coefficients_[row][last]);
  }
  for (const auto& [equation, variable, row] : system_.leads) {
    const double lead = coefficients_[row][last];
    if (end_shift != nullptr) right(equation) -= lead * end_shift[variable];
    if (!end.active()) continue;
    for (int state = 0; ends.state_feedback && state < static_cast<int>(system_.states); ++state) {
      const double weight = lead * ends.state_feedback[variable * system_.states + state];
      for (const int shift : {0, -1, -2}) {
        add(equation, state, shift, shift == -1 ? -2 * weight : weight);
      }
    }
    for (int back = 0; back < 2; ++back) {
      const double weight = lead * (back == 0 ? end.first : end.second);
      right(equation) -= weight * constants_[variable][last - back];
      for (const Term& term : terms_[variable]) {
        add(equation, term.unknown, term.shift - back, weight * term.values[last - back]);
      }
    }
  }
}

std::optional<std::size_t> StepSolver::solve(const Ends& ends, const double* start_shift,
                                             const double* end_shift, Interrupt& interrupt) {
  const std::size_t columns = blocks_.periods * width_;
  if (recursive_ > 0 && !recurse(ends.start, start_shift)) return 0;
  if (solver_) {
    // Nothing moves after the last period, where the tape's spare lanes may have written.
    for (const int row : read_ahead_) std::fill_n(coefficients_[row] + columns, width_, 0.0);
    SC_IN_LANES(add_products)(coupling_.data(), coupling_.size(), columns);
    blocks_.last_apart = !small_ || ends.end.active() || end_shift != nullptr;
    if (blocks_.last_apart) close_last_period(ends, end_shift);
    blocks_.start = ends.start;
    for (std::size_t state = 0; state < blocks_.states; ++state) {
      blocks_.start_shift[state] = start_shift ? start_shift[system_.kept[recursive_ + state]] : 0;
    }
    if (const auto singular = solver_->solve(unknowns_, interrupt)) return singular;
  }
  SC_IN_LANES(add_products)(expansion_.data(), expansion_.size(), columns);
  return std::nullopt;
}

}  // namespace sc

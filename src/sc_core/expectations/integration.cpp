#include "sc_core/expectations/integration.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace sc::expectations {
namespace {

class Integrator {
 public:
  Integrator(const Dynamics& dynamics, const Quadrature& quadrature, Interrupt& interrupt)
      : dynamics_(dynamics),
        quadrature_(quadrature),
        interrupt_(interrupt),
        solver_(dynamics),
        known_(column_rows(dynamics.rows())),
        found_(column_rows(dynamics.rows())),
        shocks_(column_rows(dynamics.shocks, 0)) {
    solver_.bind(kShocks, shocks_[0]);
  }

  // `states` is [state][point] and `expected` is [term][point].
  std::optional<Failure> run(std::size_t period, const double* rule, std::size_t points,
                             const double* states, double* expected) {
    solver_.select_period(period);
    solver_.share_rule(rule);
    std::fill_n(expected, quadrature_.terms * points, 0.0);
    std::optional<Failure> failure;
    for (std::size_t first = 0; first < points; first += kColumns) {
      interrupt_.poll();
      const std::size_t columns = std::min(kColumns, points - first);
      for (std::size_t i = 0; i < quadrature_.states.size(); ++i) {
        double* row = known_[0] + quadrature_.states[i] * kColumns;
        std::copy_n(states + i * points + first, columns, row);
        std::fill(row + columns, row + kColumns, row[0]);
      }
      const Columns lost = first_columns(columns) & ~sum(columns, points, expected + first);
      if (lost && !failure) failure = Failure{period, solver_.cause(std::countr_zero(lost))};
    }
    return failure;
  }

 private:
  Columns sum(std::size_t columns, std::size_t stride, double* expected) {
    Columns alive = first_columns(columns);
    solver_.guess_guide(found_[0]);  // Later nodes start from the solution of the one before.
    for (std::size_t node = 0; node < quadrature_.weights.size(); ++node) {
      for (std::size_t i = 0; i < dynamics_.shocks; ++i) {
        std::fill_n(shocks_[0] + i * kColumns, kColumns,
                    quadrature_.nodes[node * dynamics_.shocks + i]);
      }
      alive = solver_.solve(known_[0], found_[0], alive, columns);
      const double weight = quadrature_.weights[node];
      for (std::size_t term = 0; term < quadrature_.terms; ++term) {
        const double* outcomes = found_[0] + (dynamics_.width() + term) * kColumns;
        double* total = expected + term * stride;
        for (std::size_t i = 0; i < columns; ++i) total[i] += weight * outcomes[i];
        for (Columns lost = first_columns(columns) & ~alive; lost; lost &= lost - 1) {
          total[std::countr_zero(lost)] = std::numeric_limits<double>::quiet_NaN();
        }
      }
    }
    return alive;
  }

  const Dynamics& dynamics_;
  const Quadrature& quadrature_;
  Interrupt& interrupt_;
  PeriodSolver solver_;
  Table known_, found_, shocks_;
};

}  // namespace

std::optional<Failure> integrate(const Dynamics& dynamics, const Quadrature& quadrature,
                                 const double* rules, std::size_t periods, std::size_t points,
                                 const double* states, double* expected, Interrupt& interrupt) {
  Integrator integrator(dynamics, quadrature, interrupt);
  std::optional<Failure> first;
  for (std::size_t before = 0; before < periods; ++before) {
    const auto failure = integrator.run(before + 1, rules + (before + 1) * dynamics.rule_size,
                                        points, states + before * quadrature.states.size() * points,
                                        expected + before * quadrature.terms * points);
    if (!first) first = failure;
  }
  return first;
}

std::optional<Failure> step_back(const Dynamics& dynamics, const Quadrature& quadrature,
                                 const Grid& grid, double* rules, std::size_t periods,
                                 Interrupt& interrupt) {
  const std::size_t n = quadrature.states.size(), terms = quadrature.terms, points = grid.points;
  Integrator integrator(dynamics, quadrature, interrupt);
  std::vector<double> states(n * points), expected(terms * points);
  for (std::size_t period = periods; period-- > 1;) {
    double* rule = rules + (period - 1) * dynamics.rule_size;
    const double *base = rule + terms * grid.monomials, *centre = base + terms;
    for (std::size_t i = 0; i < n; ++i) {
      const double half_width = 1 / centre[n + i];
      for (std::size_t at = i * points; at < (i + 1) * points; ++at) {
        const double x = centre[i] + half_width * grid.unit[at];
        states[at] = grid.state_in_logs[i] ? std::exp(x) : x;
      }
    }
    const auto failure =
        integrator.run(period, rule + dynamics.rule_size, points, states.data(), expected.data());
    if (failure) return failure;
    std::fill_n(rule, terms * grid.monomials, 0.0);
    for (std::size_t term = 0; term < terms; ++term) {
      double* coefficients = rule + term * grid.monomials;
      for (std::size_t point = 0; point < points; ++point) {
        const double value = expected[term * points + point];
        const double gap =
            grid.term_in_logs[term] ? std::log(value / base[term]) : value - base[term];
        if (!std::isfinite(gap)) return Failure{period, static_cast<int>(dynamics.rows() + term)};
        const double* shares = grid.fit + point * grid.monomials;
        for (std::size_t j = 0; j < grid.monomials; ++j) coefficients[j] += gap * shares[j];
      }
    }
  }
  return std::nullopt;
}

}  // namespace sc::expectations

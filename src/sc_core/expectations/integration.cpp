#include "sc_core/expectations/integration.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <memory>

#include "sc_core/parallel.hpp"

namespace sc::expectations {
namespace {

class Integrator {
 public:
  Integrator(const Dynamics& dynamics, const Quadrature& quadrature)
      : dynamics_(dynamics),
        quadrature_(quadrature),
        solver_(dynamics),
        known_(column_rows(dynamics.rows())),
        found_(column_rows(dynamics.rows())),
        shocks_(column_rows(dynamics.shocks, 0)) {
    solver_.bind(kShocks, shocks_[0]);
  }

  // Does the kColumns points from `first`. `states` is [state][point], `expected` [term][point].
  std::optional<Failure> run(std::size_t period, const double* rule, std::size_t first,
                             std::size_t points, const double* states, double* expected) {
    const std::size_t columns = std::min(kColumns, points - first);
    solver_.select_period(period);
    solver_.share_rule(rule);
    for (const auto row : dynamics_.system.tears) {
      const double before = dynamics_.guide[(period - 1) * dynamics_.width() + row];
      std::fill_n(known_[0] + row * kColumns, kColumns, before);
    }
    for (std::size_t i = 0; i < quadrature_.states.size(); ++i) {
      double* row = known_[0] + quadrature_.states[i] * kColumns;
      std::copy_n(states + i * points + first, columns, row);
      std::fill(row + columns, row + kColumns, row[0]);
    }
    for (std::size_t term = 0; term < quadrature_.terms; ++term) {
      std::fill_n(expected + term * points + first, columns, 0.0);
    }
    const Columns lost = first_columns(columns) & ~sum(columns, points, expected + first);
    if (!lost) return std::nullopt;
    return Failure{period, solver_.cause(std::countr_zero(lost))};
  }

 private:
  Columns sum(std::size_t columns, std::size_t stride, double* expected) {
    Columns alive = first_columns(columns);
    // Later nodes start from the solution of the one before.
    solver_.guess_onward(known_[0], found_[0]);
    for (std::size_t node = 0; node < quadrature_.weights.size(); ++node) {
      for (std::size_t i = 0; i < dynamics_.shocks; ++i) {
        std::fill_n(shocks_[0] + i * kColumns, kColumns,
                    quadrature_.nodes[node * dynamics_.shocks + i]);
      }
      alive = solver_.solve(known_[0], found_[0], nullptr, alive, columns);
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
  PeriodSolver solver_;
  Table known_, found_, shocks_;
};

// An integrator for each thread, kept from one period to the next.
class Team {
 public:
  Team(const Dynamics& dynamics, const Quadrature& quadrature, std::size_t threads)
      : dynamics_(dynamics), quadrature_(quadrature), integrators_(threads) {}

  // As integrate(), for the periods from `begin` on.
  std::optional<Failure> run(const double* rules, std::size_t begin, std::size_t periods,
                             std::size_t points, const double* states, double* expected,
                             Interrupt& interrupt) {
    constexpr std::size_t kSolvesWorthAThread = 2000;
    const std::size_t groups = (points + kColumns - 1) / kColumns;
    const std::size_t worth = periods * points * quadrature_.weights.size() / kSolvesWorthAThread;
    std::vector<std::optional<Failure>> failures(periods * groups);
    std::atomic<std::size_t> taken = 0;
    run_on_threads(failures.size(), std::min(worth, integrators_.size()), interrupt, [&] {
      auto& own = integrators_[taken++];
      if (!own) own = std::make_unique<Integrator>(dynamics_, quadrature_);
      return [&, integrator = own.get()](std::size_t task, Interrupt&) {
        const std::size_t step = task / groups, period = begin + step;
        failures[task] =
            integrator->run(period, rules + period * dynamics_.rule_size, task % groups * kColumns,
                            points, states + step * quadrature_.states.size() * points,
                            expected + step * quadrature_.terms * points);
      };
    });
    for (const auto& failure : failures) {
      if (failure) return failure;
    }
    return std::nullopt;
  }

 private:
  const Dynamics& dynamics_;
  const Quadrature& quadrature_;
  std::vector<std::unique_ptr<Integrator>> integrators_;
};

}  // namespace

std::optional<Failure> integrate(const Dynamics& dynamics, const Quadrature& quadrature,
                                 const double* rules, std::size_t periods, std::size_t points,
                                 const double* states, double* expected, std::size_t threads,
                                 Interrupt& interrupt) {
  return Team(dynamics, quadrature, threads)
      .run(rules, 1, periods, points, states, expected, interrupt);
}

std::optional<Failure> step_back(const Dynamics& dynamics, const Quadrature& quadrature,
                                 const Grid& grid, double* rules, std::size_t periods,
                                 std::size_t threads, Interrupt& interrupt) {
  const std::size_t n = quadrature.states.size(), terms = quadrature.terms, points = grid.points;
  Team team(dynamics, quadrature, threads);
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
        team.run(rules, period, 1, points, states.data(), expected.data(), interrupt);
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

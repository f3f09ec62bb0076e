// Expectations by quadrature. With x the states at the end of period t - 1, y the point that the
// rule of period t gives for x and the shocks e, and h the expected terms (the first extras),
//
//   W(x) = sum over nodes e of weight(e) h(x, y).
//
// Time iteration fits the rule of period t - 1 to W on a grid, and so steps back a period.
#pragma once

#include <optional>
#include <span>

#include "sc_core/expectations/period_solver.hpp"
#include "sc_core/interrupt.hpp"

namespace sc::expectations {

struct Quadrature {
  std::span<const std::size_t> states;  // rows of a point
  std::size_t terms;
  std::span<const double> weights;
  const double* nodes;  // [node][shock]
};

struct Failure {
  std::size_t period;
  int cause;  // as PeriodSolver::cause(); rows() + i if term i, fitted in logs, changed its sign
};

// `rules` is [period][coefficient]. For each period t from 1 to `periods`, reads states[t - 1],
// [state][point], and writes W to expected[t - 1], [term][point], with NaN where there is none.
// Returns the first failure.
std::optional<Failure> integrate(const Dynamics& dynamics, const Quadrature& quadrature,
                                 const double* rules, std::size_t periods, std::size_t points,
                                 const double* states, double* expected, std::size_t threads,
                                 Interrupt& interrupt);

// A period's rule is: `monomials` coefficients for each term; each term's value without shocks;
// each state's centre; the inverse of each state's half-width. See solvers/expectations/rule.py.
struct Grid {
  std::size_t points, monomials;
  const double* unit;  // [state][point], in [-1, 1]
  const double* fit;   // [point][monomial]: from values to coefficients
  std::span<const unsigned char> state_in_logs, term_in_logs;
};

// Given the rule of the last period, fills in the coefficients of all earlier ones.
std::optional<Failure> step_back(const Dynamics& dynamics, const Quadrature& quadrature,
                                 const Grid& grid, double* rules, std::size_t periods,
                                 std::size_t threads, Interrupt& interrupt);

}  // namespace sc::expectations

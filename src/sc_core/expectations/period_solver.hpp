// One period of a stochastic model whose expectations have been replaced by a rule: given the
// point before and the shocks, it finds this period's point, for kColumns paths at once.
// See solvers/expectations/dynamics.py for how the equations are compiled.
#pragma once

#include <vector>

#include "sc_core/expectations/kernels.hpp"
#include "sc_core/shooting/point_solver.hpp"

namespace sc::expectations {

enum RuleTable : std::size_t {
  kShocks = shooting::kSystem + 2,
  kRule,  // the rule's coefficients
  kOwnParameters,
  kExtras,  // results besides the point, such as regressors
};

// Immutable, so threads may share it.
struct Dynamics {
  // Throws std::invalid_argument if a program reaches outside its tables.
  Dynamics(shooting::PointSystem system, std::vector<double> parameters, const SeriesView& series,
           std::size_t periods, std::vector<double> guide, std::size_t shocks,
           std::size_t rule_size, std::size_t own_parameters);

  std::size_t width() const { return system.positive.size(); }
  // Rows of a point followed by its extras.
  std::size_t rows() const { return width() + extras; }

  shooting::PointSystem system;
  std::vector<double> parameters, series;
  SeriesView layout;  // of `series`
  std::size_t periods;
  std::vector<double> guide;  // [period][row]: the path without shocks, for guesses
  std::size_t shocks, rule_size, own_parameters, extras = 0;
};

// Why a column has no point: the row that left its domain, or one of these.
inline constexpr int kSolved = -1, kNoRoot = -2;

constexpr Columns first_columns(std::size_t count) {
  return count < kColumns ? (Columns{1} << count) - 1 : ~Columns{0};
}

// Storage for rows of kColumns values.
inline Table column_rows(std::size_t rows, double fill = 1) {
  return Table(1, rows * kColumns, 0, fill);
}

class PeriodSolver {
 public:
  explicit PeriodSolver(const Dynamics& dynamics);

  void select_period(std::size_t period);
  void bind(std::size_t table, const double* rows);
  // Gives all columns the same rule.
  void share_rule(const double* rule);

  // Guesses for solve(): the guide itself, or the point before moved on as the guide moves.
  void guess_guide(double* found) const;
  void guess_onward(const double* known, double* found) const;

  // Returns the columns among `alive`, all below `columns`, that have a point. The others get the
  // guide's, since NaNs take the tape's slow paths, and their cause() says why.
  // The extras follow the point in `found` and must be finite too, unless they go to `extras`.
  Columns solve(const double* known, double* found, double* extras, Columns alive,
                std::size_t columns);
  int cause(std::size_t column) const { return causes_[column]; }

 private:
  const double* guide() const { return dynamics_.guide.data() + period_ * dynamics_.width(); }
  Columns find_tears(Columns pending, std::size_t columns);
  int first_invalid_row(const double* column, std::size_t rows) const;

  const Dynamics& dynamics_;
  std::vector<ProgramFrame> frames_;
  std::vector<unsigned char> positive_, tear_positive_;
  Table work_, tears_, linear_, group_, memory_;
  std::size_t period_ = 0;
  int causes_[kColumns] = {};
};

}  // namespace sc::expectations

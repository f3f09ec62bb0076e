// A solved path as a function of some unknowns x: parameters and boundary values. Differentiating
// the equations g(path, x) = 0 gives the exact slopes from the Newton matrix J at the solution,
//
//     J dpath/dx = -dg/dx,
//
// and the chain rule carries them to the series that are shown. The slopes also predict the path at
// the next x, from which Newton's method needs a step or two.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "sc_core/relaxation/path_solver.hpp"

namespace sc {

// How a model depends on the unknowns; estimation/_dependence.py builds it.
struct Dependence {
  using Pair = std::array<int, 2>;

  std::size_t unknowns = 0, shown = 0;
  std::vector<Pair> parameters, initial, terminal;  // Unknown, and its parameter or variable.
  // The program `equations` writes -dg/dx: unknown, equation, row.
  std::shared_ptr<const Program> equations;
  std::vector<std::array<int, 3>> equation_slopes;
  // The program `outputs` writes the shown series, and then their partial derivatives.
  std::shared_ptr<const Program> outputs;
  std::vector<std::array<int, 3>> by_unknown;  // Series, unknown, row.
  std::vector<std::array<int, 4>>
      by_variable;  // Series, variable (in logs if positive), shift, row.
};

// All that stays fixed as x moves. Arrays are row-major.
struct PathSetting {
  // Throws std::invalid_argument if an index or size is out of range.
  void validate() const;

  std::shared_ptr<const NewtonSystem> system;
  Dependence dependence;
  const Lapack* lapack = nullptr;
  bool pivoted = false;
  std::size_t periods = 0, series_rows = 0, series_margin = 0;
  std::vector<double> parameters, series, feedback;
  Extrapolation start, end;
  // Series are shown for `window` periods from `offset`. `surroundings` has the variables there and
  // `reach` periods either side; it supplies those that lie outside the path.
  std::size_t offset = 0, window = 0, reach = 0;
  std::vector<double> surroundings;
  // If the path ends at a steady state: its one-period problem, and each variable's row in that.
  std::shared_ptr<const PathSetting> steady;
  std::vector<int> steady_rows;
};

// One thread's workspace.
class PathFamily {
 public:
  struct Point {
    std::vector<double> x;
    std::vector<double> values, slopes;       // [unknowns x] variables x (periods + 2).
    std::vector<double> shown, shown_slopes;  // [unknowns x] series x window.
  };

  // `values` are variables x (periods + 2), near the solution at x. Call move(x) before all else.
  PathFamily(std::shared_ptr<const PathSetting> setting, std::vector<double> x,
             std::vector<double> values);
  // A new workspace at the same point.
  PathFamily(const PathFamily& other);

  const PathSetting& setting() const { return *setting_; }
  // The last point that was accepted.
  const Point& point() const { return point_; }

  // Solves at x, starting from point(); false if that fails.
  bool attempt(const std::vector<double>& x, Interrupt& interrupt);
  const std::vector<double>& attempted_series() const { return trial_.shown; }
  // Makes the last attempt, which succeeded, the point(); false if it has no slopes.
  bool accept(Interrupt& interrupt);
  // Both, going in shorter stages where that is needed.
  bool move(const std::vector<double>& x, Interrupt& interrupt);

 private:
  Ends ends() const;
  SeriesView series(std::size_t offset) const;
  bool solve(bool predict, Interrupt& interrupt);
  void show();
  bool find_slopes(std::size_t unknown, Interrupt& interrupt);
  void show_slopes(std::size_t unknown);
  // A row of `values` (or slopes) at a position counted from the first period, if it is known
  // there.
  const double* entry(const double* row, std::ptrdiff_t position) const;

  std::shared_ptr<const PathSetting> setting_;
  PathSolver solver_;
  ProgramFrame equations_, outputs_;
  Table path_, equation_rows_, visible_, output_rows_;
  std::vector<double> parameters_, right_, start_shift_, end_shift_;
  Point point_, trial_;
  std::unique_ptr<PathFamily> steady_;
};

}  // namespace sc

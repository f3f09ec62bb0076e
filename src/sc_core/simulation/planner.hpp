// Simulation by planning: in each period agents see its innovations, plan as if no more were to
// come, and carry out the plan's first period.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "sc_core/relaxation/path_solver.hpp"

namespace sc::simulation {

// What all draws share. Dates count from 0, and run to `periods + horizon`.
struct Setting {
  std::size_t dates() const { return periods + horizon + 1; }
  std::size_t series_stride() const { return dates() + 2 * margin; }
  // The dates of a table laid out like `series`, from `date` on.
  SeriesView view(const std::vector<double>& table, std::size_t date) const {
    return {table.data() + margin + date, table.size() / series_stride(), series_stride(), margin,
            margin};
  }
  // A variable's path with no shocks; [-1] is its initial value.
  const double* path(std::size_t variable) const {
    return reference.data() + variable * (dates() + 1) + 1;
  }

  std::shared_ptr<const NewtonSystem> system;
  const Lapack* lapack = nullptr;
  std::size_t periods = 0, horizon = 0, margin = 0;
  std::vector<double> parameters, series, reference;
  std::vector<std::size_t> shock_rows;  // Of `series`.
};

// One thread's plan for one draw at a time.
class Planner {
 public:
  virtual ~Planner() = default;
  // Returns to the first period, forgetting the last draw.
  virtual void restart() = 0;
  // Makes a trial plan, starting from the one last accepted. `series` starts at this period, and
  // `news` is how much each shock in it has changed since that plan.
  virtual NewtonStatus replan(const SeriesView& series, const double* news,
                              Interrupt& interrupt) = 0;
  virtual void accept() = 0;
  // Carries out the accepted plan's first period.
  virtual void advance() = 0;
  // Of the trial plan's first period.
  virtual double value(std::size_t variable) = 0;
  // Writes the method's own figures about the trial plan.
  virtual void describe(double* figures) = 0;
};

// Row-major arrays.
struct Job {
  std::size_t draws = 0, periods = 0, variables = 0, figure_count = 0, point_count = 0;
  const double* innovations = nullptr;  // Shocks x draws x periods.
  const double* points = nullptr;       // Shocks x points: other innovations to try each period.
  double* values = nullptr;             // Variables x draws x periods.
  double* branches = nullptr;           // Variables x draws x points x periods.
  double* figures = nullptr;            // Draws x periods x figures.
  std::int32_t *status = nullptr, *failed_at = nullptr;
};

// Outputs that belong to a failure are left as they were.
void simulate(const Setting& setting, const std::function<std::unique_ptr<Planner>()>& make_planner,
              const Job& job, std::size_t threads, Interrupt& interrupt);

}  // namespace sc::simulation

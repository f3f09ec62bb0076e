// One finite-horizon problem under many sets of parameters, a set in each lane.
#pragma once

#include <cstdint>

#include "sc_core/relaxation/path_solver.hpp"

namespace sc {

// Arrays are row-major.
struct ManyPaths {
  std::size_t sets, periods, parameter_count;
  const double* parameters;  // Sets x parameters.
  SeriesView series;
  const double* start;       // Variables x (periods + 2): the guess between its boundary values.
  const double* levels;      // Sets x variables: what stands in for a NaN in `start`.
  double* values;            // Out: variables x sets x periods.
  std::int32_t* iterations;  // Out, for each set; -1 if it is not solved.
};

void solve_many(const std::shared_ptr<const NewtonSystem>& system, const Lapack* lapack,
                const NewtonOptions& options, const ManyPaths& job, Interrupt& interrupt);

}  // namespace sc

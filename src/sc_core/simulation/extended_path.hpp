// The extended path: each plan is a perfect-foresight path, by Newton's method from the last plan.
#pragma once

#include "sc_core/simulation/planner.hpp"

namespace sc::simulation {

struct ExtendedPathOptions {
  NewtonOptions newton;
  bool pivot_across_periods = false;
  // A plan ends on the path with no shocks. With this, it ends as far off that path as the last
  // plan was halfway, which carries the lasting effects of past shocks.
  bool end_follows = true;
};

// Its figures are Newton's iterations and residual. `setting` must outlive it. `draws` is how many
// it will get.
std::unique_ptr<Planner> make_extended_path(const Setting& setting,
                                            const ExtendedPathOptions& options, std::size_t draws);

}  // namespace sc::simulation

// Simulation with a policy around a steady state.
#pragma once

#include "sc_core/simulation/planner.hpp"
#include "sc_core/simulation/polynomial.hpp"

namespace sc::simulation {

// Writes `job.values` as distances from the steady state, given those of the states at the start.
// With `prune`, squares are taken of the first-order path, which cannot explode.
void simulate_polynomial(const Polynomial& policy, const double* initial, bool prune,
                         const Job& job, std::size_t threads, Interrupt& interrupt);

}  // namespace sc::simulation

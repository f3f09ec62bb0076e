// Clears the markets by a quasi-Newton iteration with Anderson's acceleration.
//
// With fixed factors J, the plain step is g(x) = -J^-1 F(x). Anderson's method takes the mix of the
// last few iterates whose steps cancel best, which corrects for J not being the Jacobian at x.
#pragma once

#include <memory>

#include "sc_core/interrupt.hpp"
#include "sc_core/olg/band.hpp"
#include "sc_core/olg/markets.hpp"

namespace sc::olg {

struct Progress {
  int iterations = 0;
  double residual = 0;  // The largest, at the point returned; infinite if none was finite.
};

// Factors the exact Jacobian at the point that `markets` last evaluated. If `stationary`, that
// point is a steady state over 2 ages + 1 dates, and the factors serve any horizon.
std::unique_ptr<BandFactors> factor_jacobian(Markets& markets, bool stationary,
                                             Interrupt& interrupt);

// Both overwrite their starting point with the best one found, and leave `markets` evaluated there.
Progress clear_markets(Markets& markets, const BandFactors& factors, double* unknowns,
                       double tolerance, int most_iterations, Interrupt& interrupt);
// The first-order change in the unknowns for a change in `productivity`, as Markets defines it.
Progress respond(Markets& markets, const BandFactors& factors, const double* productivity,
                 double* changes, double tolerance, int most_iterations, Interrupt& interrupt);

}  // namespace sc::olg

// Parameterized expectations with one regression for each draw, on that draw's own path. Every
// column runs its own search, and takes the next draw as soon as it ends.
#pragma once

#include "sc_core/expectations/coefficient_search.hpp"
#include "sc_core/expectations/paths.hpp"

namespace sc::expectations {

// Arrays with one row a draw. `coefficients` holds the start, and gets those of the last pass.
struct Fits {
  double* coefficients;  // [term][regressor]
  double* estimates;     // [term][regressor]: the last regression's, NaN if it had no path
  double* variances;     // [term]
  double* factors;       // [regressor][regressor]: see Regression
  double* searches;      // Progress, passes, damping, distance
};

// The extras of `dynamics` are laid out as in Observations, and its rule is the coefficients.
void fit_own_paths(const Dynamics& dynamics, const Draws& draws, const SearchSettings& settings,
                   const std::vector<unsigned char>& corrected, std::span<const double> centre,
                   const Fits& fits, Interrupt& interrupt);

}  // namespace sc::expectations

// Parameterized expectations with one regression for each draw, on that draw's own path. Every
// column runs its own search, and takes the next draw as soon as it ends.
#pragma once

#include "sc_core/expectations/coefficient_search.hpp"
#include "sc_core/expectations/paths.hpp"

namespace sc::expectations {

// What no pass changes. The `inputs` take the place of the shocks; see expectations/hoisting.py.
struct FixedInputs {
  std::size_t count, periods;
  const double* initial;  // [draw][row]
  const double* inputs;   // [input][draw][period]
  // For each regressor: the input that it is; or for its extra -1, or -2 if no pass changes that.
  std::span<const int> sources;
};

// Arrays with one row a draw. `coefficients` holds the start, and gets those of the last pass.
struct Fits {
  double* coefficients;  // [term][regressor]
  double* estimates;     // [term][regressor]: the last regression's, NaN if it had no path
  double* variances;     // [term]
  double* factors;       // [regressor][regressor]: see Regression
  double* searches;      // Progress, passes, damping, distance
};

// The extras of `dynamics` are the regressors apart from the constant, the fitted values, and the
// outcomes of what the period before expected. Its rule is the coefficients.
void fit_own_paths(const Dynamics& dynamics, const FixedInputs& draws,
                   const SearchSettings& settings, const std::vector<unsigned char>& corrected,
                   std::span<const double> centre, const Fits& fits, Interrupt& interrupt);

}  // namespace sc::expectations

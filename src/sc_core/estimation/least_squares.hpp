// Levenberg-Marquardt within bounds, for refits that must run without the interpreter. With
// H = J'J, g = J'r and D the largest diagonal of H met so far, a step solves
//
//     (H + damping * D) step = -g
//
// in the unknowns that it does not push past a bound. Where residuals stay large, H alone converges
// slowly, so it is joined by the secant estimate of their curvature of Dennis, Gay and Welsch
// (1981) whenever that would have predicted the last step's gain better.
#pragma once

#include <cstddef>
#include <vector>

namespace sc {

class LeastSquaresProblem {
 public:
  virtual ~LeastSquaresProblem() = default;
  // The sum of squared residuals at x; NaN if there are none.
  virtual double sum_of_squares(const std::vector<double>& x) = 0;
  // At the point last given to sum_of_squares(): H (row-major), g, and `lagged`, which is g with
  // the Jacobian of the call before. Returns false if they do not exist.
  virtual bool normal_equations(std::vector<double>& hessian, std::vector<double>& gradient,
                                std::vector<double>& lagged) = 0;
};

struct Bounds {
  std::vector<double> lower, upper;
};

// Moves x to a local minimum, where a step gains less than `tolerance` of the sum of squares.
// Returns false if it does not get there.
bool minimise(LeastSquaresProblem& problem, const Bounds& bounds, double tolerance,
              std::vector<double>& x);

}  // namespace sc

// How a solved path responds to an error at one of its ends; see solvers/stability.py.
#pragma once

#include <span>

#include "sc_core/relaxation/path_solver.hpp"

namespace sc {

struct Response {
  bool to_start;
  double* relative;  // Out: variables x periods, each change over its `sizes`.
  // Out: whether a small move along the response leaves the inner equations in balance. On a false
  // path consumption may dwindle below the rounding error of output. If it is then eliminated
  // through the resource constraint, the response is noise, and may look harmless.
  bool verified = false;
};

// `sizes` is variables x periods, and `error` that of the solver's values(). Returns false if the
// Jacobian is singular.
bool respond(PathSolver& solver, const Ends& ends, const double* sizes, double error,
             std::span<Response> responses, Interrupt& interrupt);

}  // namespace sc

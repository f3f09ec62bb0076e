// The arithmetic of WarmStart along one variable's plan.
#pragma once

#include <cstddef>

#include "sc_core/lanes/dispatch.hpp"

namespace sc::simulation {

// The plan moves by the sum, over causes, of their news times their row of slopes.
struct MoveFit {
  double* slopes;
  const double *news, *gains;  // One vector for each cause, `vector_stride` apart.
  std::size_t causes, columns, slope_stride, vector_stride;
  bool relative;
};

}  // namespace sc::simulation

namespace sc {

SC_DECLARE_IN_LANES(void predict_move(const simulation::MoveFit& fit, const double* plan,
                                      double* result))
// In the lanes where `adopting` is not zero, corrects the slopes by their gains times the error of
// prediction, and replaces the plan.
SC_DECLARE_IN_LANES(void adopt_move(const simulation::MoveFit& fit, const double* adopting,
                                    double* plan, const double* solved))

}  // namespace sc

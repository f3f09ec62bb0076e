// Conversions for the bindings of anything that runs a PathSolver.
#pragma once

#include "sc_core/bindings/tape.hpp"
#include "sc_core/relaxation/path_solver.hpp"

namespace sc::bindings {

// From `strucchg._lapack.routines`, or None.
inline const Lapack* lapack_from(const py::object& capsule) {
  if (capsule.is_none()) return nullptr;
  const void* routines = PyCapsule_GetPointer(capsule.ptr(), kLapackCapsule);
  if (routines == nullptr) throw py::error_already_set();
  return static_cast<const Lapack*>(routines);
}

// 0: the boundary value is given; 1: it equals its neighbour; 2: it continues its neighbours'
// growth.
inline Extrapolation extrapolation(int rule) {
  if (rule < 0 || rule > 2) throw std::invalid_argument("unknown end rule");
  return {static_cast<double>(rule), rule == 2 ? -1.0 : 0.0};
}

}  // namespace sc::bindings

// Lets Ctrl-C stop the overlapping-generations solvers while they run without the GIL.
#pragma once

#include <Python.h>

#include <stdexcept>

#include "sc_core/interrupt.hpp"

namespace sc::olg {

// Cython's `except +` keeps a Python exception that is already set, so KeyboardInterrupt survives.
inline Interrupt on_python_signal() {
  return Interrupt([] {
    const PyGILState_STATE state = PyGILState_Ensure();
    const int raised = PyErr_CheckSignals();
    PyGILState_Release(state);
    if (raised) throw std::runtime_error("interrupted");
  });
}

}  // namespace sc::olg

#pragma once

#include "sc_core/bindings/bindings.hpp"

namespace sc::bindings {

void bind_simulation(py::module_& module);

}  // namespace sc::bindings

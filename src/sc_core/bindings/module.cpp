#include "sc_core/bindings/bindings.hpp"
#include "sc_core/lanes/dispatch.hpp"
#include "sc_core/native/runner.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of strucchg. Private: its interface may change.";
  module.def("instruction_sets", &sc::instruction_set_names);
  module.def("instruction_set", &sc::active_instruction_set_name);
  module.def("use_instruction_set", &sc::use_instruction_set);
  module.def("translate_after", &sc::native::translate_after);
  module.def("loops_made", &sc::native::loops_made);
  sc::bindings::bind_tape(module);
  sc::bindings::bind_relaxation(module);
  sc::bindings::bind_shooting(module);
  sc::bindings::bind_simulation(module);
  sc::bindings::bind_expectations(module);
  sc::bindings::bind_estimation(module);
}

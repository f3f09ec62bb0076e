// What the pybind11 bindings share. They are compiled as one unit, so their names must differ.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <initializer_list>
#include <stdexcept>
#include <string>
#include <vector>

#include "sc_core/interrupt.hpp"

namespace sc::bindings {

namespace py = pybind11;

// Bind with py::arg(...).noconvert(), so that other types and strides are refused, not copied.
using Array = py::array_t<double, py::array::c_style>;

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline std::vector<double> copied(const Array& array, py::ssize_t dimensions) {
  require(array.ndim() == dimensions, "an array has the wrong number of dimensions");
  return {array.data(), array.data() + array.size()};
}

inline void require_shape(const py::array& array, std::initializer_list<std::size_t> shape,
                          const char* name) {
  bool matches = static_cast<std::size_t>(array.ndim()) == shape.size();
  py::ssize_t axis = 0;
  for (const auto length : shape) {
    matches = matches && static_cast<std::size_t>(array.shape(axis++)) == length;
  }
  if (matches) return;
  std::string wanted;
  for (const auto length : shape) wanted += (wanted.empty() ? "" : ", ") + std::to_string(length);
  throw std::invalid_argument(std::string(name) + " must have shape (" + wanted + ")");
}

// For a member function bound with no py::arg, where pybind11 would pass None as a null `this`.
inline const py::pos_only kCheckedSelf{};

// For work that has released the GIL: raises KeyboardInterrupt after Ctrl-C.
inline Interrupt keyboard_interrupt() {
  return Interrupt([] {
    py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
}

void bind_tape(py::module_& module);
void bind_relaxation(py::module_& module);
void bind_shooting(py::module_& module);
void bind_expectations(py::module_& module);
void bind_simulation(py::module_& module);
void bind_estimation(py::module_& module);

}  // namespace sc::bindings

#include "sc_core/bindings/tape.hpp"

#include <algorithm>
#include <cstring>

namespace sc::bindings {
namespace {

using Integers = py::array_t<std::int32_t, py::array::c_style>;

template <class Record>
std::vector<Record> records(const Integers& array, const char* name) {
  constexpr std::size_t width = sizeof(Record) / sizeof(std::int32_t);
  std::vector<Record> result(array.size() / width);
  require_shape(array, {result.size(), width}, name);
  if (!result.empty()) std::memcpy(result.data(), array.data(), array.nbytes());
  return result;
}

Array evaluate(const Program& program, std::size_t periods, const Array& parameters,
               const Array& series, const Array& variables) {
  const std::size_t parameter_count = length_of(parameters, "parameters");
  const SeriesView exogenous = series_view(series, periods),
                   given = series_view(variables, periods);
  program.require_within(kVariables, {given.rows, given.lags, given.leads, false});
  program.require_within(kOutput, {~std::size_t{0}, 0, 0, true});
  const std::size_t rows = program.extent(kOutput).rows;
  Array result({rows, periods});
  double* const out = result.mutable_data();
  {
    py::gil_scoped_release released;
    Interrupt interrupt = keyboard_interrupt();
    ProgramFrame frame(program, periods);
    frame.prepare(parameters.data(), parameter_count, exogenous);
    Table values(given.rows, periods, given.lags, 1.0), output(rows, periods, 0);
    for (std::size_t row = 0; row < given.rows; ++row) {
      std::copy_n(given.data + row * given.stride - given.lags, given.stride,
                  values[row] - given.lags);
    }
    frame.main().bind(kVariables, values);
    frame.main().bind(kOutput, output);
    for (std::size_t begin = 0; begin < periods; begin += 64 * kChunk) {
      interrupt.poll();
      frame.main().run(begin, std::min(begin + 64 * kChunk, periods));
    }
    for (std::size_t row = 0; row < rows; ++row)
      std::copy_n(output[row], periods, out + row * periods);
  }
  return result;
}

}  // namespace

void bind_tape(py::module_& module) {
#define SC_NAME(name) #name,
  module.attr("OPERATIONS") = std::vector<std::string>{SC_OPERATIONS(SC_NAME)};
#undef SC_NAME

  py::class_<Tape>(module, "Tape")
      .def(py::init([](const Integers& code, std::vector<double> constants, const Integers& ports,
                       std::size_t registers) {
             return Tape(records<Instruction>(code, "code"), std::move(constants),
                         records<Port>(ports, "ports"), registers);
           }),
           py::arg("code").noconvert(), py::arg("constants"), py::arg("ports").noconvert(),
           py::arg("registers"));

  py::class_<Program, std::shared_ptr<Program>>(module, "Program")
      .def(py::init<Tape, Tape, Tape>(), py::arg("constants"), py::arg("forcing"), py::arg("main"))
      .def("evaluate", &evaluate, py::arg("periods"), py::arg("parameters").noconvert(),
           py::arg("series").noconvert(), py::arg("variables").noconvert());
}

}  // namespace sc::bindings

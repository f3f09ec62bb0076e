#include "sc_core/bindings/tape.hpp"

#include <algorithm>
#include <cmath>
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

// `given` holds rows x sets x columns, and `out` gets rows x sets x periods.
void run_sets(const Program& program, std::size_t periods, std::size_t sets,
              const double* parameters, std::size_t parameter_count, const SeriesView& series,
              const SeriesView& given, double* out) {
  program.require_within(kVariables, {given.rows, given.lags, given.leads, false});
  program.require_within(kOutput, {~std::size_t{0}, 0, 0, true});
  for (std::size_t table = kFirstOwnTable; table < Tape::kMaxTables; ++table)
    program.require_within(table, {});
  const std::size_t rows = program.extent(kOutput).rows;
  const std::size_t read = program.extent(kVariables).rows;
  py::gil_scoped_release released;
  Interrupt interrupt = keyboard_interrupt();
  const BorrowedFrame borrowed = program.borrow(periods);
  ProgramFrame& frame = *borrowed;
  Table values(read, periods, given.lags, 1.0), output(rows, periods, 0);
  frame.main().bind(kVariables, values);
  frame.main().bind(kOutput, output);
  for (std::size_t set = 0; set < sets; ++set) {
    frame.prepare(parameters + set * parameter_count, parameter_count, series);
    for (std::size_t row = 0; row < read; ++row) {
      std::copy_n(given.data + (row * sets + set) * given.stride - given.lags, given.stride,
                  values[row] - given.lags);
    }
    for (std::size_t begin = 0; begin < periods; begin += 64 * kChunk) {
      interrupt.poll();
      frame.main().run(begin, std::min(begin + 64 * kChunk, periods));
    }
    for (std::size_t row = 0; row < rows; ++row) {
      std::copy_n(output[row], periods, out + (row * sets + set) * periods);
    }
  }
}

Array evaluate(const Program& program, std::size_t periods, const Array& parameters,
               const Array& series, const Array& variables) {
  const std::size_t count = length_of(parameters, "parameters");
  const SeriesView exogenous = series_view(series, periods),
                   given = series_view(variables, periods);
  Array result({program.extent(kOutput).rows, periods});
  run_sets(program, periods, 1, parameters.data(), count, exogenous, given, result.mutable_data());
  return result;
}

Array evaluate_each(const Program& program, std::size_t periods, const Array& parameters,
                    const Array& series, const Array& variables) {
  if (parameters.ndim() != 2 || variables.ndim() != 3 ||
      variables.shape(1) != parameters.shape(0)) {
    throw std::invalid_argument("need sets x parameters, and variables x sets x periods");
  }
  const std::size_t sets = parameters.shape(0), rows = variables.shape(0),
                    columns = variables.shape(2);
  if (columns < periods || (columns - periods) % 2 != 0) {
    throw std::invalid_argument("variables must have periods + 2 * margin columns");
  }
  const std::size_t margin = (columns - periods) / 2;
  const SeriesView exogenous = series_view(series, periods);
  Array result({program.extent(kOutput).rows, sets, periods});
  run_sets(program, periods, sets, parameters.data(), parameters.shape(1), exogenous,
           {variables.data() + margin, rows, columns, margin, margin}, result.mutable_data());
  return result;
}

// See Data in model/series.py. `grows`: at the growth rate of the nearest two values.
Array continue_series(const Array& data, std::int64_t offset, std::size_t count, bool grows) {
  const auto last = static_cast<std::int64_t>(length_of(data, "data")) - 1;
  require(last >= 0 && std::abs(offset / 2) < std::int64_t{1} << 60, "no data, or none in reach");
  Array result(count);
  const double* const given = data.data();
  double* const values = result.mutable_data();
  for (std::size_t i = 0; i < count; ++i) {
    const std::int64_t at = offset + static_cast<std::int64_t>(i),
                       nearest = std::clamp<std::int64_t>(at, 0, last);
    if (at == nearest) {
      const auto run = std::min<std::size_t>(count - i, last - at + 1);
      std::copy_n(given + at, run, values + i);
      i += run - 1;
      continue;
    }
    values[i] = given[nearest];
    if (!grows || last == 0) continue;
    const double* pair = given + std::min(nearest, last - 1);
    if (pair[0] != pair[1])
      values[i] *= std::pow(pair[1] / pair[0], static_cast<double>(at - nearest));
  }
  return result;
}

}  // namespace

void bind_tape(py::module_& module) {
#define SC_NAME(name) #name,
  module.attr("OPERATIONS") = std::vector<std::string>{SC_OPERATIONS(SC_NAME)};
#undef SC_NAME

  module.def("continue_series", &continue_series, py::arg("data").noconvert(), py::arg("offset"),
             py::arg("count"), py::arg("grows"));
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
           py::arg("series").noconvert(), py::arg("variables").noconvert())
      .def("evaluate_each", &evaluate_each, py::arg("periods"), py::arg("parameters").noconvert(),
           py::arg("series").noconvert(), py::arg("variables").noconvert());
}

}  // namespace sc::bindings

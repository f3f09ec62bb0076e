#include "sc_core/bindings/relaxation.hpp"

#include <algorithm>
#include <mutex>
#include <optional>

#include "sc_core/linalg/dense.hpp"
#include "sc_core/relaxation/many_paths.hpp"
#include "sc_core/relaxation/response.hpp"

namespace sc::bindings {
namespace {

// Each call is complete in itself; the object only saves the cost of setting up a workspace.
class Workspace {
 public:
  Workspace(std::shared_ptr<NewtonSystem> system, std::size_t periods, const py::object& lapack,
            bool pivot_across_periods)
      : solver_(std::move(system), periods, lapack_from(lapack), pivot_across_periods) {}

  py::tuple newton(const Array& parameters, const Array& series, Array& values,
                   const std::optional<Array>& offsets, int start, int end,
                   const std::optional<Array>& feedback, double tolerance, int max_iterations,
                   bool damped) {
    if (!(tolerance > 0) || max_iterations < 0) throw std::invalid_argument("bad Newton options");
    const auto lock = load(parameters, series, values, offsets);
    const Ends ends = ends_from(start, end, feedback);
    const std::size_t columns = solver_.periods() + 2;
    double* const out = values.mutable_data();
    NewtonOutcome outcome;
    {
      py::gil_scoped_release released;
      Interrupt interrupt = keyboard_interrupt();
      outcome = solver_.newton(ends, {tolerance, max_iterations, damped}, interrupt);
      for (std::size_t v = 0; v < solver_.system().variables(); ++v) {
        std::copy_n(solver_.values(v) - 1, columns, out + v * columns);
      }
    }
    return py::make_tuple(static_cast<int>(outcome.status), outcome.iterations, outcome.error,
                          outcome.period);
  }

  std::optional<Array> solve_linear(const Array& parameters, const Array& series,
                                    const Array& values, const std::optional<Array>& offsets,
                                    int start, int end, const std::optional<Array>& feedback,
                                    const std::optional<Array>& start_shift,
                                    const std::optional<Array>& end_shift) {
    const auto lock = load(parameters, series, values, offsets);
    const Ends ends = ends_from(start, end, feedback);
    const std::size_t count = solver_.system().variables(), periods = solver_.periods();
    const auto shift = [&](const std::optional<Array>& given) -> const double* {
      if (given) require_shape(*given, {count}, "a shift");
      return given ? given->data() : nullptr;
    };
    const double *before = shift(start_shift), *after = shift(end_shift);
    Array result({count, periods});
    double* const out = result.mutable_data();
    bool singular;
    {
      py::gil_scoped_release released;
      Interrupt interrupt = keyboard_interrupt();
      singular = solver_.solve_linear(ends, before, after, interrupt).has_value();
      for (std::size_t v = 0; v < count; ++v)
        std::copy_n(solver_.step(v), periods, out + v * periods);
    }
    return singular ? std::nullopt : std::optional(result);
  }

  // Returns the responses, and whether all are verified; nothing if the Jacobian is singular.
  std::optional<std::pair<Array, bool>> respond(const Array& parameters, const Array& series,
                                                const Array& values, int start, int end,
                                                const std::optional<Array>& feedback,
                                                const Array& sizes, double error,
                                                const std::vector<bool>& to_start) {
    const auto lock = load(parameters, series, values, std::nullopt);
    const Ends ends = ends_from(start, end, feedback);
    const std::size_t count = solver_.system().variables(), periods = solver_.periods();
    require_shape(sizes, {count, periods}, "sizes");
    Array result({to_start.size(), count, periods});
    std::vector<Response> responses;
    for (const bool side : to_start)
      responses.push_back({side, result.mutable_data(responses.size())});
    {
      py::gil_scoped_release released;
      Interrupt interrupt = keyboard_interrupt();
      if (!sc::respond(solver_, ends, sizes.data(), error, responses, interrupt)) return {};
    }
    return std::pair(result, std::ranges::all_of(responses, &Response::verified));
  }

 private:
  Ends ends_from(int start, int end, const std::optional<Array>& feedback) const {
    const NewtonSystem& system = solver_.system();
    if (feedback) require_shape(*feedback, {system.variables(), system.states}, "feedback");
    return {extrapolation(start), extrapolation(end), feedback ? feedback->data() : nullptr};
  }

  std::unique_lock<std::mutex> load(const Array& parameters, const Array& series,
                                    const Array& values, const std::optional<Array>& offsets) {
    std::unique_lock lock(busy_, std::try_to_lock);
    if (!lock) throw std::runtime_error("this workspace is in use");
    const std::size_t count = solver_.system().variables(), periods = solver_.periods();
    require_shape(values, {count, periods + 2}, "values");
    if (offsets) require_shape(*offsets, {count, periods}, "offsets");
    solver_.inputs().prepare(parameters.data(), length_of(parameters, "parameters"),
                             series_view(series, periods));
    solver_.set_offsets(offsets ? offsets->data() : nullptr);
    for (std::size_t v = 0; v < count; ++v) {
      std::copy_n(values.data() + v * (periods + 2), periods + 2, solver_.values(v) - 1);
    }
    return lock;
  }

  PathSolver solver_;
  std::mutex busy_;
};

py::tuple solve_sets(std::shared_ptr<NewtonSystem> system, const py::object& lapack,
                     const Array& parameters, const Array& series, const Array& start,
                     const Array& levels, double tolerance, int max_iterations) {
  if (!(tolerance > 0) || max_iterations < 0) throw std::invalid_argument("bad Newton options");
  if (parameters.ndim() != 2 || start.ndim() != 2 || start.shape(1) < 3) {
    throw std::invalid_argument("parameters and start must be tables");
  }
  const std::size_t sets = parameters.shape(0), count = parameters.shape(1);
  const std::size_t variables = system->variables(), periods = start.shape(1) - 2;
  require_shape(start, {variables, periods + 2}, "start");
  require_shape(levels, {sets, variables}, "levels");
  Array values({variables, sets, periods});
  py::array_t<std::int32_t> iterations(sets);
  const ManyPaths job{sets,
                      periods,
                      count,
                      parameters.data(),
                      series_view(series, periods),
                      start.data(),
                      levels.data(),
                      values.mutable_data(),
                      iterations.mutable_data()};
  const Lapack* const routines = lapack_from(lapack);
  {
    py::gil_scoped_release released;
    Interrupt interrupt = keyboard_interrupt();
    solve_many(system, routines, {tolerance, max_iterations}, job, interrupt);
  }
  return py::make_tuple(values, iterations);
}

}  // namespace

void bind_relaxation(py::module_& module) {
  py::class_<NewtonSystem, std::shared_ptr<NewtonSystem>>(module, "NewtonSystem")
      .def(py::init([](std::shared_ptr<Program> program, std::vector<bool> positive,
                       std::vector<int> kept, std::size_t states, std::size_t recursive,
                       std::vector<int> constants, std::vector<NewtonSystem::Coefficient> expansion,
                       std::vector<NewtonSystem::Coefficient> recursion,
                       std::vector<NewtonSystem::Coefficient> direct,
                       std::vector<NewtonSystem::Lead> leads, std::vector<int> right) {
             NewtonSystem system{program,   positive,  kept,   states, recursive, constants,
                                 expansion, recursion, direct, leads,  right};
             system.validate();
             return system;
           }),
           py::arg("program"), py::arg("positive"), py::arg("kept"), py::arg("states"),
           py::arg("recursive"), py::arg("constants"), py::arg("expansion"), py::arg("recursion"),
           py::arg("direct"), py::arg("leads"), py::arg("right"));

  const auto array = [](const char* name) { return py::arg(name).noconvert(); };
  py::class_<Workspace>(module, "Workspace")
      .def(py::init<std::shared_ptr<NewtonSystem>, std::size_t, py::object, bool>(),
           py::arg("system").none(false), py::arg("periods"), py::arg("lapack"),
           py::arg("pivot_across_periods"))
      .def("newton", &Workspace::newton, array("parameters"), array("series"), array("values"),
           array("offsets"), py::arg("start"), py::arg("end"), array("feedback"),
           py::arg("tolerance"), py::arg("max_iterations"), py::arg("damped"))
      .def("solve_linear", &Workspace::solve_linear, array("parameters"), array("series"),
           array("values"), array("offsets"), py::arg("start"), py::arg("end"), array("feedback"),
           array("start_shift"), array("end_shift"))
      .def("respond", &Workspace::respond, array("parameters"), array("series"), array("values"),
           py::arg("start"), py::arg("end"), array("feedback"), array("sizes"), py::arg("error"),
           py::arg("to_start"));
  module.def("solve_many", &solve_sets, py::arg("system").none(false), py::arg("lapack"),
             array("parameters"), array("series"), array("start"), array("levels"),
             py::arg("tolerance"), py::arg("max_iterations"));
  module.attr("LAPACK_FROM") = DenseSolver::kLapackFrom;
  module.attr("LAPACK_SWEEP_FROM") = kLapackSweepFrom;
}

}  // namespace sc::bindings

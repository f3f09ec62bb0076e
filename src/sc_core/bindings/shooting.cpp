#include <algorithm>

#include "sc_core/bindings/tape.hpp"
#include "sc_core/shooting/discrete_stepper.hpp"
#include "sc_core/shooting/runge_kutta.hpp"
#include "sc_core/shooting/search.hpp"

namespace sc::bindings {
namespace {

using namespace sc::shooting;

// With a positive `integration_tolerance`, time is continuous and `step` gives the rates.
py::tuple shoot_paths(const PointSystem& step, const PointSystem* slack_step,
                      const QuickSystem* quick_step, const PointSystem* opening,
                      const PointSystem* slack_opening, const PointSystem* ending,
                      const Array& parameters, const Array& series, const Array& ends,
                      std::size_t length, std::size_t wanted, bool backward, std::size_t target_row,
                      double target, int dying_side, int miss_slope, double linear_gap,
                      double tolerance, std::optional<double> floor,
                      std::optional<double> overshoot, double integration_tolerance) {
  const std::size_t width = step.positive.size();
  require_shape(ends, {2, width}, "ends");
  for (const auto* system : {slack_step, opening, slack_opening, ending}) {
    if (system && system->positive != step.positive) throw std::invalid_argument("rows differ");
  }
  if (quick_step && quick_step->width != width) throw std::invalid_argument("rows differ");
  if (length == 0 || wanted >= length || target_row >= width || std::abs(dying_side) != 1 ||
      std::abs(miss_slope) > 1) {
    throw std::invalid_argument("an argument is out of range");
  }
  const Inputs inputs{parameters.data(), length_of(parameters, "parameters"),
                      series_view(series, length), length};
  const DiscreteSystems systems{&step, slack_step, quick_step, opening, slack_opening, ending};
  const Plan plan{step.positive, length,     wanted,    dying_side,
                  miss_slope,    linear_gap, tolerance, overshoot};
  const double *first = ends.data(), *second = first + width;
  Shot shot;
  {
    py::gil_scoped_release released;
    Interrupt interrupt = keyboard_interrupt();
    const Target goal{target_row, target, floor};
    if (integration_tolerance > 0) {
      RungeKuttaStepper stepper(step, inputs, backward, goal, integration_tolerance, interrupt);
      shot = shoot(stepper, plan, first, second, interrupt);
    } else {
      DiscreteStepper stepper(systems, inputs, backward, goal);
      shot = shoot(stepper, plan, first, second, interrupt);
    }
  }
  Array path({shot.dates, width});
  std::ranges::copy(shot.path, path.mutable_data());
  return py::make_tuple(static_cast<int>(shot.ending), path, shot.gap, shot.rounds, shot.steps);
}

}  // namespace

void bind_shooting(py::module_& module) {
  py::class_<PointSystem>(module, "PointSystem")
      .def(py::init<std::vector<std::shared_ptr<Program>>, std::vector<std::size_t>,
                    std::vector<shooting::Bounds>, std::vector<unsigned char>>(),
           py::arg("stages"), py::arg("tears"), py::arg("bounds"), py::arg("positive"));
  py::class_<QuickSystem>(module, "QuickSystem")
      .def(py::init<std::shared_ptr<Program>, std::optional<std::size_t>, std::size_t,
                    std::shared_ptr<Program>>(),
           py::arg("program"), py::arg("tear"), py::arg("width"), py::arg("refresh"));
  module.def("shoot", &shoot_paths, py::arg("step"), py::arg("slack_step"), py::arg("quick_step"),
             py::arg("opening"), py::arg("slack_opening"), py::arg("ending"),
             py::arg("parameters").noconvert(), py::arg("series").noconvert(),
             py::arg("ends").noconvert(), py::arg("length"), py::arg("wanted"), py::arg("backward"),
             py::arg("target_row"), py::arg("target"), py::arg("dying_side"), py::arg("miss_slope"),
             py::arg("linear_gap"), py::arg("tolerance"), py::arg("floor"), py::arg("overshoot"),
             py::arg("integration_tolerance"));
}

}  // namespace sc::bindings

#include <algorithm>
#include <cmath>

#include "sc_core/bindings/relaxation.hpp"
#include "sc_core/simulation/dynamic_perturbation.hpp"
#include "sc_core/simulation/extended_path.hpp"
#include "sc_core/simulation/perturbation.hpp"

namespace sc::bindings {
namespace {

using namespace sc::simulation;

Array unwritten(std::vector<std::size_t> shape) {
  Array array(shape);
  std::fill_n(array.mutable_data(), array.size(), std::nan(""));
  return array;
}

Job job_for(const Array& innovations, std::size_t shocks, std::size_t variables) {
  require(innovations.ndim() == 3 && static_cast<std::size_t>(innovations.shape(0)) == shocks,
          "innovations must be shocks x draws x periods");
  return {.draws = static_cast<std::size_t>(innovations.shape(1)),
          .periods = static_cast<std::size_t>(innovations.shape(2)),
          .variables = variables,
          .innovations = innovations.data()};
}

Setting make_setting(std::shared_ptr<NewtonSystem> system, const py::object& lapack,
                     std::size_t periods, std::size_t horizon, const Array& parameters,
                     const Array& series, const Array& reference,
                     std::vector<std::size_t> shock_rows) {
  require(horizon > 0 && horizon < 100'000'000 && periods < 100'000'000, "bad number of periods");
  const std::size_t dates = periods + horizon + 1;
  const SeriesView view = series_view(series, dates);
  require_shape(reference, {system->variables(), dates + 1}, "reference");
  for (const std::size_t row : shock_rows) require(row < view.rows, "a shock names no series");
  return {system,    lapack_from(lapack),   periods,           horizon,
          view.lags, copied(parameters, 1), copied(series, 2), copied(reference, 2),
          shock_rows};
}

py::tuple run(const Setting& setting, const PlannerMaker& make_planner, std::size_t figure_count,
              const Array& innovations, const Array& points, std::size_t variables,
              std::size_t threads) {
  Job job = job_for(innovations, setting.shock_rows.size(), variables);
  require(job.periods <= setting.periods, "too many periods");
  require(variables <= setting.system->variables(), "too many variables");
  require(points.ndim() == 2 && points.shape(0) == innovations.shape(0),
          "points must be shocks x points");
  job.figure_count = figure_count;
  job.point_count = points.shape(1);
  job.points = points.data();
  Array values = unwritten({variables, job.draws, job.periods});
  Array branches = unwritten({variables, job.draws, job.point_count, job.periods});
  Array figures = unwritten({job.draws, job.periods, figure_count});
  py::array_t<std::int32_t> status(job.draws), failed_at(job.draws);
  job.values = values.mutable_data();
  job.branches = branches.mutable_data();
  job.figures = figures.mutable_data();
  job.status = status.mutable_data();
  job.failed_at = failed_at.mutable_data();
  {
    py::gil_scoped_release released;
    Interrupt interrupt = keyboard_interrupt();
    simulate(setting, make_planner, job, threads, interrupt);
  }
  return py::make_tuple(values, status, failed_at, figures, branches);
}

Polynomial make_polynomial(std::vector<std::size_t> states, std::size_t shocks, const Array& steady,
                           const Array& risk, const Array& linear,
                           const std::optional<Array>& quadratic) {
  const std::size_t variables = length_of(steady, "steady"), inputs = states.size() + shocks;
  for (const std::size_t state : states) require(state < variables, "a state names no variable");
  require_shape(risk, {variables}, "risk");
  require_shape(linear, {inputs, variables}, "linear");
  if (quadratic) require_shape(*quadratic, {inputs * (inputs + 1) / 2, variables}, "quadratic");
  return {states,
          shocks,
          copied(steady, 1),
          copied(risk, 1),
          copied(linear, 2),
          quadratic ? copied(*quadratic, 2) : std::vector<double>{}};
}

Array run_polynomial(const Polynomial& policy, const Array& initial, bool prune,
                     const Array& innovations, std::size_t variables, std::size_t threads) {
  require_shape(initial, {policy.states.size()}, "initial");
  require(variables <= policy.steady.size(), "too many variables");
  Job job = job_for(innovations, policy.shocks, variables);
  Array values({variables, job.draws, job.periods});
  job.values = values.mutable_data();
  {
    py::gil_scoped_release released;
    Interrupt interrupt = keyboard_interrupt();
    simulate_polynomial(policy, initial.data(), prune, job, threads, interrupt);
  }
  return values;
}

class PolicyPlanners {
 public:
  PolicyPlanners(Setting setting, DynamicPerturbationOptions options)
      : setting_(std::move(setting)), options_(std::move(options)) {
    const NewtonSystem& system = *setting_.system;
    require(options_.passes >= 0 && options_.max_passes > 0, "bad number of passes");
    require(options_.floors.size() == system.states, "each state needs a floor");
    if (const auto& policy = options_.steady_policy) {
      require(policy->steady.size() == system.variables() &&
                  policy->states.size() == system.states &&
                  policy->shocks == setting_.shock_rows.size(),
              "the policy belongs to another system");
    }
    py::gil_scoped_release released;
    Interrupt interrupt = keyboard_interrupt();
    reference_ = reference_policies(setting_, options_, interrupt);
  }

  // Periods x states x variables; None if the policies were not found.
  std::optional<Array> slopes() const {
    if (!reference_) return std::nullopt;
    Array result({setting_.periods, setting_.system->states, setting_.system->variables()});
    for (std::size_t period = 0; period < setting_.periods; ++period) {
      std::ranges::copy((*reference_)[period].slopes->matrix,
                        result.mutable_data() + period * slope_count());
    }
    return result;
  }

  py::tuple simulate(const Array& innovations, const Array& points, std::size_t variables,
                     std::size_t threads) const {
    require(reference_.has_value(), "there are no policies to start from");
    const auto make = [&](std::size_t draws) {
      return make_dynamic_perturbation(setting_, options_, *reference_, draws);
    };
    return run(setting_, make, 2 + options_.keep_slopes * slope_count(), innovations, points,
               variables, threads);
  }

 private:
  std::size_t slope_count() const { return setting_.system->states * setting_.system->variables(); }

  Setting setting_;
  DynamicPerturbationOptions options_;
  std::optional<std::vector<LocalPolicy>> reference_;
};

}  // namespace

void bind_simulation(py::module_& module) {
  py::class_<Setting>(module, "Setting")
      .def(py::init(&make_setting), py::arg("system").none(false), py::arg("lapack"),
           py::arg("periods"), py::arg("horizon"), py::arg("parameters"), py::arg("series"),
           py::arg("reference"), py::arg("shock_rows"));
  module.def("extended_path", [](const Setting& setting, double tolerance, int max_iterations,
                                 bool pivoted, bool end_follows, const Array& innovations,
                                 const Array& points, std::size_t variables, std::size_t threads) {
    require(tolerance > 0 && max_iterations >= 0, "bad Newton options");
    const ExtendedPathOptions options{{tolerance, max_iterations, true}, pivoted, end_follows};
    const auto make = [&](std::size_t draws) {
      return make_extended_path(setting, options, draws);
    };
    return run(setting, make, 2, innovations, points, variables, threads);
  });
  py::class_<Polynomial>(module, "Polynomial")
      .def(py::init(&make_polynomial))
      .def("simulate", &run_polynomial);
  py::class_<PolicyPlanners>(module, "PolicyPlanners")
      .def(py::init([](const Setting& setting, int passes, int max_passes, double tolerance,
                       bool keep_slopes, std::vector<double> floors,
                       std::optional<Polynomial> steady_policy) {
        return PolicyPlanners(setting,
                              {passes, max_passes, tolerance, keep_slopes, floors, steady_policy});
      }))
      .def("slopes", &PolicyPlanners::slopes, kCheckedSelf)
      .def("simulate", &PolicyPlanners::simulate, kCheckedSelf);
}

}  // namespace sc::bindings

#include <algorithm>

#include "sc_core/bindings/tape.hpp"
#include "sc_core/expectations/integration.hpp"
#include "sc_core/expectations/own_paths.hpp"

namespace sc::bindings {
namespace {

using namespace sc::expectations;
using Rows = std::vector<std::size_t>;
using Flags = std::vector<unsigned char>;

std::size_t length(const Array& array, py::ssize_t axis) {
  require(axis < array.ndim(), "an array has too few dimensions");
  return array.shape(axis);
}

template <class Work>
auto without_gil(Work work) {
  py::gil_scoped_release released;
  Interrupt interrupt = keyboard_interrupt();
  return work(interrupt);
}

py::object describe(const std::optional<Failure>& failure) {
  if (!failure) return py::none();
  return py::make_tuple(failure->period, failure->cause);
}

Draws checked_draws(const Dynamics& dynamics, std::size_t first_period, const Array& initial,
                    const Array& shocks, const Array& own) {
  const std::size_t count = length(shocks, 0), periods = length(shocks, 1);
  require_shape(shocks, {count, periods, dynamics.shocks}, "shocks");
  require_shape(initial, {count, dynamics.width()}, "initial");
  require_shape(own, {count, dynamics.own_parameters}, "own_parameters");
  require(first_period < dynamics.periods && periods <= dynamics.periods - first_period,
          "the paths run past the last period");
  return {count, first_period, periods, initial.data(), shocks.data(), own.data()};
}

Quadrature checked_quadrature(const Dynamics& dynamics, const Rows& states, const Array& nodes,
                              const Array& weights) {
  const std::size_t count = length_of(weights, "weights");
  require_shape(nodes, {count, dynamics.shocks}, "nodes");
  for (const auto row : states) require(row < dynamics.width(), "a state is not a row");
  return {states, dynamics.extras, {weights.data(), count}, nodes.data()};
}

py::tuple simulate_paths(const Dynamics& dynamics, const Array& rules, bool rule_by_path,
                         std::size_t first_period, const Array& initial, const Array& shocks,
                         const Array& own, const Rows& kept) {
  const Draws draws = checked_draws(dynamics, first_period, initial, shocks, own);
  require_shape(rules, {rule_by_path ? draws.count : dynamics.periods, dynamics.rule_size},
                "rules");
  for (const auto row : kept) require(row < dynamics.rows(), "no such row to keep");
  Array values({kept.size(), draws.count, draws.periods});
  py::array_t<std::int64_t> failures({draws.count, std::size_t{2}});
  double* out = values.mutable_data();
  std::int64_t* failed = failures.mutable_data();
  without_gil([&](Interrupt& interrupt) {
    simulate(dynamics, draws, rules.data(), rule_by_path, kept, out, failed, interrupt);
  });
  return py::make_tuple(values, failures);
}

py::tuple integrate_points(const Dynamics& dynamics, const Array& rules, const Rows& states,
                           const Array& nodes, const Array& weights, const Array& values,
                           std::size_t threads) {
  const Quadrature quadrature = checked_quadrature(dynamics, states, nodes, weights);
  const std::size_t periods = length(values, 0), points = length(values, 2);
  require_shape(values, {periods, states.size(), points}, "values");
  require_shape(rules, {dynamics.periods, dynamics.rule_size}, "rules");
  require(periods < dynamics.periods, "the points run past the last period");
  Array expected({periods, quadrature.terms, points});
  double* out = expected.mutable_data();
  const auto failure = without_gil([&](Interrupt& interrupt) {
    return integrate(dynamics, quadrature, rules.data(), periods, points, values.data(), out,
                     std::clamp<std::size_t>(threads, 1, 1024), interrupt);
  });
  return py::make_tuple(expected, describe(failure));
}

py::object step_back_rules(const Dynamics& dynamics, Array& rules, const Rows& states,
                           const Array& nodes, const Array& weights, const Array& unit,
                           const Array& fit, const Flags& state_in_logs, const Flags& term_in_logs,
                           std::size_t threads) {
  const Quadrature quadrature = checked_quadrature(dynamics, states, nodes, weights);
  const std::size_t points = length(fit, 0), monomials = length(fit, 1), periods = length(rules, 0);
  require_shape(fit, {points, monomials}, "fit");
  require_shape(unit, {states.size(), points}, "unit");
  require_shape(rules, {periods, dynamics.rule_size}, "rules");
  require(periods <= dynamics.periods && state_in_logs.size() == states.size() &&
              term_in_logs.size() == quadrature.terms &&
              dynamics.rule_size == quadrature.terms * (monomials + 1) + 2 * states.size(),
          "the grid does not suit the rule");
  const Grid grid{points, monomials, unit.data(), fit.data(), state_in_logs, term_in_logs};
  double* out = rules.mutable_data();
  return describe(without_gil([&](Interrupt& interrupt) {
    return step_back(dynamics, quadrature, grid, out, periods,
                     std::clamp<std::size_t>(threads, 1, 1024), interrupt);
  }));
}

py::tuple fit_each(const Dynamics& dynamics, const SearchSettings& settings, const Flags& corrected,
                   const Array& centre, const std::vector<int>& sources, const Array& start,
                   const Array& initial, const Array& inputs) {
  const FixedInputs draws{length(inputs, 1), length(inputs, 2), initial.data(), inputs.data(),
                          sources};
  require_shape(inputs, {dynamics.shocks, draws.count, draws.periods}, "inputs");
  require_shape(initial, {draws.count, dynamics.width()}, "initial");
  require_shape(centre, {sources.size()}, "centre");
  require(draws.periods <= dynamics.periods, "the paths run past the last period");
  require(dynamics.own_parameters == 0, "parameters that vary must come as inputs");
  for (const int source : sources)
    require(source < std::ptrdiff_t(dynamics.shocks), "no such input");
  const std::size_t k = length_of(centre, "centre") + 1, terms = corrected.size();
  require_shape(start, {draws.count, terms, k}, "start");
  require(dynamics.rule_size == terms * k && dynamics.extras == k - 1 + 2 * terms,
          "the regressors do not suit the rule");
  require(draws.periods > k + 1, "too few periods for the regression");
  Array coefficients({draws.count, terms, k}, start.data()), estimates({draws.count, terms, k});
  Array variances({draws.count, terms}), factors({draws.count, k, k});
  Array searches({draws.count, std::size_t{4}});
  const Fits fits{coefficients.mutable_data(), estimates.mutable_data(), variances.mutable_data(),
                  factors.mutable_data(), searches.mutable_data()};
  without_gil([&](Interrupt& interrupt) {
    fit_own_paths(dynamics, draws, settings, corrected, {centre.data(), k - 1}, fits, interrupt);
  });
  return py::make_tuple(coefficients, estimates, variances, factors, searches);
}

// A search whose passes the caller runs.
struct PooledSearch {
  PooledSearch(const SearchSettings& settings, const Flags& corrected, const Array& start)
      : regression(length(start, 1), corrected.size()),
        search(settings, regression.regressors, corrected) {
    require_shape(start, {regression.terms, regression.regressors}, "start");
    require(regression.regressors > 0, "a regression needs its constant");
    search.start(start.data());
  }

  int advance(const Array& change, const Array& variances, const Array& factor) {
    require_shape(change, {regression.terms, regression.regressors}, "change");
    require_shape(variances, {regression.terms}, "variances");
    require_shape(factor, {regression.regressors, regression.regressors}, "factor");
    regression.change = copied(change, 2);
    regression.variances = copied(variances, 1);
    regression.factor = copied(factor, 2);
    return static_cast<int>(search.advance(&regression));
  }

  Regression regression;
  CoefficientSearch search;
};

}  // namespace

void bind_expectations(py::module_& module) {
  py::class_<SearchSettings>(module, "SearchSettings")
      .def(py::init([](double damping, std::size_t memory, double tolerance, std::size_t passes,
                       std::size_t restarts, bool moving_bounds) {
        require(restarts < 40, "too many restarts");
        return SearchSettings{damping, memory, tolerance, passes, restarts, moving_bounds};
      }));

  py::class_<PooledSearch>(module, "CoefficientSearch")
      .def(py::init<const SearchSettings&, const Flags&, const Array&>())
      .def("advance", &PooledSearch::advance, kCheckedSelf)
      .def("reject",
           [](PooledSearch& self) { return static_cast<int>(self.search.advance(nullptr)); })
      .def("coefficients",
           [](const PooledSearch& self) {
             return Array({self.regression.terms, self.regression.regressors},
                          self.search.coefficients().data());
           })
      .def("state", [](const PooledSearch& self) {
        return py::make_tuple(self.search.passes(), self.search.damping(), self.search.distance());
      });

  py::class_<Dynamics>(module, "Dynamics")
      .def(py::init([](const shooting::PointSystem& system, const Array& parameters,
                       const Array& series, const Array& guide, std::size_t shocks,
                       std::size_t rule_size, std::size_t own_parameters) {
        const std::size_t periods = length(guide, 0);
        return Dynamics(system, copied(parameters, 1), series_view(series, periods), periods,
                        copied(guide, 2), shocks, rule_size, own_parameters);
      }))
      .def("simulate", &simulate_paths)
      .def("integrate", &integrate_points)
      .def("step_back", &step_back_rules, py::arg("rules").noconvert(), py::arg("states"),
           py::arg("nodes"), py::arg("weights"), py::arg("unit"), py::arg("fit"),
           py::arg("state_in_logs"), py::arg("term_in_logs"), py::arg("threads"))
      .def("fit_each", &fit_each);
}

}  // namespace sc::bindings

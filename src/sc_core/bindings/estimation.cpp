#include <algorithm>
#include <mutex>
#include <optional>

#include "sc_core/bindings/relaxation.hpp"
#include "sc_core/estimation/path_fit.hpp"

namespace sc::bindings {
namespace {

using Vector = std::vector<double>;

Array shaped(const Vector& values, const std::vector<std::size_t>& shape) {
  return Array(shape, values.data());
}

std::shared_ptr<PathSetting> make_path_setting(
    std::shared_ptr<NewtonSystem> system, const Dependence& dependence, const py::object& lapack,
    bool pivoted, std::size_t periods, const Array& parameters, const Array& series,
    const std::optional<Array>& feedback, int start, int end, std::size_t offset,
    std::size_t window, const Array& surroundings, std::shared_ptr<PathSetting> steady,
    std::vector<int> steady_rows) {
  const SeriesView exogenous = series_view(series, periods);
  auto setting = std::make_shared<PathSetting>(PathSetting{
      system, dependence, lapack_from(lapack), pivoted, periods, exogenous.rows, exogenous.lags,
      copied(parameters, 1), copied(series, 2), feedback ? copied(*feedback, 2) : Vector(),
      extrapolation(start), extrapolation(end), offset, window,
      series_view(surroundings, window).lags, copied(surroundings, 2), steady, steady_rows});
  setting->validate();
  return setting;
}

class GuardedFamily {
 public:
  template <class... Arguments>
  explicit GuardedFamily(Arguments&&... arguments) : family_(arguments...) {}

  std::unique_ptr<GuardedFamily> copy() { return std::make_unique<GuardedFamily>(read()); }

  // Callers hold the GIL for as long as they read, so no work can start meanwhile.
  const PathFamily& read() {
    claim();
    return family_;
  }

  template <class Work>
  bool without_gil(Work work) {
    const auto lock = claim();
    py::gil_scoped_release released;
    Interrupt interrupt = keyboard_interrupt();
    return work(family_, interrupt);
  }

 private:
  std::unique_lock<std::mutex> claim() {
    std::unique_lock lock(busy_, std::try_to_lock);
    if (!lock) throw std::runtime_error("this workspace is in use");
    return lock;
  }

  PathFamily family_;
  std::mutex busy_;
};

bool descend(GuardedFamily& guarded, Criterion criterion, Vector lower, Vector upper,
             double tolerance) {
  return guarded.without_gil([&](PathFamily& family, Interrupt& interrupt) {
    Vector x = family.point().x;
    require(lower.size() == x.size() && upper.size() == x.size(), "each unknown needs its bounds");
    for (std::size_t i = 0; i < x.size(); ++i) {
      require(lower[i] <= x[i] && x[i] <= upper[i], "x is out of bounds");
    }
    PathFit fit(family, criterion, interrupt);
    return minimise(fit, {lower, upper}, tolerance, x);
  });
}

void bind_family(py::module_& module) {
  using Pairs = std::vector<Dependence::Pair>;
  using Triples = std::vector<std::array<int, 3>>;
  py::class_<Dependence>(module, "Dependence")
      .def(py::init([](std::size_t unknowns, std::size_t shown, Pairs parameters, Pairs initial,
                       Pairs terminal, std::shared_ptr<Program> equations, Triples equation_slopes,
                       std::shared_ptr<Program> outputs, Triples by_unknown,
                       std::vector<std::array<int, 4>> by_variable) {
        return Dependence{unknowns,  shown,           parameters, initial,    terminal,
                          equations, equation_slopes, outputs,    by_unknown, by_variable};
      }));
  py::class_<PathSetting, std::shared_ptr<PathSetting>>(module, "PathSetting")
      .def(py::init(&make_path_setting));
  py::class_<GuardedFamily>(module, "PathFamily")
      .def(py::init([](std::shared_ptr<PathSetting> setting, Vector x, const Array& values) {
        if (!setting) throw std::invalid_argument("the setting is missing");
        return std::make_unique<GuardedFamily>(setting, x, copied(values, 2));
      }))
      .def("copy", &GuardedFamily::copy, kCheckedSelf)
      .def("move",
           [](GuardedFamily& self, const Vector& x) {
             return self.without_gil([&](PathFamily& family, Interrupt& interrupt) {
               return family.move(x, interrupt);
             });
           })
      .def("descend", &descend)
      .def("x",
           [](GuardedFamily& self) {
             const Vector& x = self.read().point().x;
             return shaped(x, {x.size()});
           })
      .def("values",
           [](GuardedFamily& self) {
             const PathSetting& s = self.read().setting();
             return shaped(self.read().point().values, {s.system->variables(), s.periods + 2});
           })
      .def("shown",
           [](GuardedFamily& self) {
             const PathSetting& s = self.read().setting();
             return shaped(self.read().point().shown, {s.dependence.shown, s.window});
           })
      .def("slopes", [](GuardedFamily& self) {
        const PathSetting& s = self.read().setting();
        return shaped(self.read().point().shown_slopes,
                      {s.dependence.unknowns, s.dependence.shown, s.window});
      });
}

Array like_data(const Criterion& criterion, const Array& values) {
  const std::size_t series = criterion.series(), periods = criterion.size() / series;
  require_shape(values, {series, periods}, "values");
  return Array({series, periods});
}

void bind_criterion(py::module_& module) {
  const auto applied = [](auto method) {
    return [method](const Criterion& self, const Array& values) {
      Array result = like_data(self, values);
      (self.*method)(values.data(), result.mutable_data());
      return result;
    };
  };
  py::class_<Criterion>(module, "Criterion")
      .def(py::init([](const Array& data, Vector weights, const std::vector<int>& anchors) {
        std::vector<Anchor> kinds;
        for (const int anchor : anchors) kinds.push_back(static_cast<Anchor>(anchor));
        return Criterion(copied(data, 2), weights, kinds);
      }))
      .def("second_stage",
           [](Criterion criterion, const Array& values, bool keep_first, bool reweight) {
             like_data(criterion, values);
             criterion.enter_second_stage(values.data(), keep_first, reweight);
             return criterion;
           })
      .def("rho", &Criterion::rho, kCheckedSelf)
      .def("weights", &Criterion::weights, kCheckedSelf)
      .def("fitted", applied(&Criterion::fitted))
      .def("residuals", applied(&Criterion::residuals))
      .def("slopes", [](const Criterion& self, const Array& values, const Array& slopes) {
        like_data(self, values);
        const std::size_t count = slopes.size() / self.size();
        const std::size_t series = self.series(), periods = self.size() / series;
        require_shape(slopes, {count, series, periods}, "slopes");
        Array result({count, series, periods});
        for (std::size_t at = 0; at < count * self.size(); at += self.size()) {
          self.slopes(values.data(), slopes.data() + at, result.mutable_data() + at);
        }
        return result;
      });
}

// Row by row, e(t) = rho e(t - 1) + innovation(t), from e = 0.
Array autoregress(const Array& innovations, const Vector& rho) {
  const std::size_t periods = rho.empty() ? 0 : innovations.size() / rho.size();
  require_shape(innovations, {rho.size(), periods}, "innovations");
  Array result({rho.size(), periods});
  const double* next = innovations.data();
  double* out = result.mutable_data();
  for (const double persistence : rho) {
    double error = 0;
    for (std::size_t t = 0; t < periods; ++t) *out++ = error = persistence * error + *next++;
  }
  return result;
}

}  // namespace

void bind_estimation(py::module_& module) {
  bind_family(module);
  bind_criterion(module);
  module.def("autoregress", &autoregress);
}

}  // namespace sc::bindings

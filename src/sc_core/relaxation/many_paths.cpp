#include "sc_core/relaxation/many_paths.hpp"

#include <algorithm>
#include <cmath>

namespace sc {

void solve_many(const std::shared_ptr<const NewtonSystem>& system, const Lapack* lapack,
                const NewtonOptions& options, const ManyPaths& job, Interrupt& interrupt) {
  const std::size_t width = PathSolver::widest(*system), variables = system->variables();
  const std::size_t periods = job.periods, lags = job.series.lags;
  PathSolver solver(system, periods, lapack, false, width);

  const std::size_t columns = (lags + periods + job.series.leads) * width;
  std::vector<double> series(job.series.rows * columns), parameters(job.parameter_count * width);
  for (std::size_t at = 0; at < series.size(); ++at) {
    series[at] = (job.series.data - lags)[at / columns * job.series.stride + at % columns / width];
  }
  const SeriesView view{series.data() + lags * width, job.series.rows, columns, lags,
                        job.series.leads};

  for (std::size_t first = 0; first < job.sets; first += width) {
    const std::size_t count = std::min(width, job.sets - first);
    const auto set = [&](std::size_t lane) { return first + std::min(lane, count - 1); };
    for (std::size_t row = 0; row < job.parameter_count; ++row) {
      for (std::size_t lane = 0; lane < width; ++lane) {
        parameters[row * width + lane] = job.parameters[set(lane) * job.parameter_count + row];
      }
    }
    solver.inputs().prepare(parameters.data(), job.parameter_count, view);
    for (std::size_t v = 0; v < variables; ++v) {
      double levels[kMaxLanes] = {};
      for (std::size_t i = 0; i < width; ++i) levels[i] = job.levels[set(i) * variables + v];
      double* to = solver.values(v) - width;
      for (std::size_t t = 0; t < periods + 2; ++t, to += width) {
        // Whole vectors are quicker to write, and the next period overwrites what is too much.
        const double given = job.start[v * (periods + 2) + t];
        const std::size_t length = t + kMaxLanes <= periods ? kMaxLanes : width;
        if (length == kMaxLanes && std::isnan(given)) {
          std::copy_n(levels, kMaxLanes, to);
        } else if (length == kMaxLanes) {
          std::fill_n(to, kMaxLanes, given);
        } else {
          for (std::size_t i = 0; i < width; ++i) to[i] = std::isnan(given) ? levels[i] : given;
        }
      }
    }
    const auto outcomes = solver.newton_in_lanes(options, interrupt);
    for (std::size_t v = 0; v < variables; ++v) {
      for (std::size_t lane = 0; lane < count; ++lane) {
        const double* const from = solver.values(v) + lane;
        double* const to = job.values + (v * job.sets + first + lane) * periods;
        for (std::size_t t = 0; t < periods; ++t) to[t] = from[t * width];
      }
    }
    for (std::size_t lane = 0; lane < count; ++lane) {
      const bool solved = outcomes[lane].status == NewtonStatus::converged;
      job.iterations[first + lane] = solved ? outcomes[lane].iterations : -1;
    }
  }
}

}  // namespace sc

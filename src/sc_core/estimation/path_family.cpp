#include "sc_core/estimation/path_family.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace sc {
namespace {

// From a good prediction, a solve that takes longer is better split into stages.
constexpr NewtonOptions kWarmNewton{1e-10, 25, true};
constexpr double kLongestLogStep = 5, kShortestStage = 1.0 / 512;

void require(bool holds) {
  if (!holds) throw std::invalid_argument("a path's setting is inconsistent");
}

bool within(int index, std::size_t count) { return static_cast<std::size_t>(index) < count; }

}  // namespace

void PathSetting::validate() const {
  const Dependence& d = dependence;
  require(system && d.equations && d.outputs && window > 0 && offset <= periods &&
          window <= periods - offset);
  const std::size_t variables = system->variables();
  const std::size_t visible = surroundings.size() / (window + 2 * reach);
  require(series.size() == series_rows * (periods + 2 * series_margin));
  require(feedback.empty() || feedback.size() == variables * system->states);
  require(visible <= variables && surroundings.size() == visible * (window + 2 * reach));
  d.equations->require_within(kVariables, {variables, 1, 1, false});
  d.outputs->require_within(kVariables, {visible, reach, reach, false});
  for (const auto& program : {d.equations, d.outputs}) {
    program->require_within(kOutput, {~std::size_t{0}, 0, 0, true});
  }
  const std::size_t equation_rows = d.equations->extent(kOutput).rows;
  const std::size_t output_rows = d.outputs->extent(kOutput).rows;
  require(d.shown <= output_rows);
  for (const auto [unknown, row] : d.parameters) {
    require(within(unknown, d.unknowns) && within(row, parameters.size()));
  }
  for (const auto* side : {&d.initial, &d.terminal}) {
    for (const auto [unknown, v] : *side)
      require(within(unknown, d.unknowns) && within(v, variables));
  }
  for (const auto [unknown, equation, row] : d.equation_slopes) {
    require(within(unknown, d.unknowns) && within(equation, variables) &&
            within(row, equation_rows));
  }
  for (const auto [shown, unknown, row] : d.by_unknown) {
    require(within(shown, d.shown) && within(unknown, d.unknowns) && within(row, output_rows));
  }
  for (const auto [shown, v, shift, row] : d.by_variable) {
    require(within(shown, d.shown) && within(v, visible) && within(row, output_rows));
  }
  if (!steady) return;
  require(steady->dependence.unknowns == d.unknowns && steady_rows.size() == variables);
  for (const int row : steady_rows)
    require(steady->periods == 1 && within(row, steady->system->variables()));
}

PathFamily::PathFamily(std::shared_ptr<const PathSetting> setting, std::vector<double> x,
                       std::vector<double> values)
    : setting_(std::move(setting)),
      solver_(setting_->system, setting_->periods, setting_->lapack, setting_->pivoted),
      equations_(*setting_->dependence.equations, setting_->periods),
      outputs_(*setting_->dependence.outputs, setting_->window),
      parameters_(setting_->parameters) {
  const PathSetting& s = *setting_;
  const std::size_t variables = s.system->variables(), columns = s.periods + 2;
  const std::size_t span = s.window + 2 * s.reach, visible = s.surroundings.size() / span;
  require(x.size() == s.dependence.unknowns && values.size() == variables * columns);
  path_ = Table(variables, s.periods, 1, 1.0);
  visible_ = Table(visible, s.window, s.reach, 1.0);
  equation_rows_ = Table(s.dependence.equations->extent(kOutput).rows, s.periods, 0);
  output_rows_ = Table(s.dependence.outputs->extent(kOutput).rows, s.window, 0);
  for (std::size_t v = 0; v < visible; ++v) {
    std::copy_n(&s.surroundings[v * span], span, visible_[v] - s.reach);
  }
  equations_.main().bind(kVariables, path_);
  equations_.main().bind(kOutput, equation_rows_);
  outputs_.main().bind(kVariables, visible_);
  outputs_.main().bind(kOutput, output_rows_);
  right_.resize(variables * s.periods);
  start_shift_.resize(variables);
  end_shift_.resize(variables);
  if (s.steady) {
    std::vector<double> ending(3 * s.steady->system->variables(), 1.0);
    for (std::size_t v = variables; v-- > 0;) {  // Declared variables come first, and prevail.
      std::fill_n(&ending[3 * s.steady_rows[v]], 3, values[(v + 1) * columns - 1]);
    }
    steady_ = std::make_unique<PathFamily>(s.steady, x, std::move(ending));
  }
  point_.slopes.resize(x.size() * values.size());
  point_.shown.resize(s.dependence.shown * s.window);
  point_.shown_slopes.resize(x.size() * point_.shown.size());
  point_.x = std::move(x);
  point_.values = std::move(values);
  trial_ = point_;
}

PathFamily::PathFamily(const PathFamily& other)
    : PathFamily(other.setting_, other.point_.x, other.point_.values) {
  point_ = other.point_;
  if (steady_) steady_->point_ = other.steady_->point_;
}

Ends PathFamily::ends() const {
  const PathSetting& s = *setting_;
  return {s.start, s.end, s.feedback.empty() ? nullptr : s.feedback.data()};
}

SeriesView PathFamily::series(std::size_t offset) const {
  const PathSetting& s = *setting_;
  return {s.series.data() + s.series_margin + offset, s.series_rows,
          s.periods + 2 * s.series_margin, s.series_margin, s.series_margin};
}

bool PathFamily::attempt(const std::vector<double>& x, Interrupt& interrupt) {
  require(x.size() == point_.x.size());
  interrupt.poll();
  trial_.x = x;
  if (steady_ && !steady_->attempt(x, interrupt)) return false;
  for (const auto [unknown, row] : setting_->dependence.parameters) parameters_[row] = x[unknown];
  solver_.inputs().prepare(parameters_.data(), parameters_.size(), series(0));
  solver_.set_offsets(nullptr);
  if (!solve(true, interrupt) && !solve(false, interrupt)) return false;
  show();
  return true;
}

bool PathFamily::solve(bool predict, Interrupt& interrupt) {
  const PathSetting& s = *setting_;
  const std::size_t variables = s.system->variables(), columns = s.periods + 2;
  for (std::size_t v = 0; v < variables; ++v) {
    double* const row = solver_.values(v) - 1;
    const double* const from = &point_.values[v * columns];
    std::fill_n(row, columns, 0.0);
    for (std::size_t unknown = 0; predict && unknown < point_.x.size(); ++unknown) {
      const double change = trial_.x[unknown] - point_.x[unknown];
      const double* const slope = &point_.slopes[(unknown * variables + v) * columns];
      for (std::size_t t = 1; t <= s.periods; ++t) row[t] += change * slope[t];
    }
    for (std::size_t t = 0; t < columns; ++t) {
      // Its Pade approximant is as good as exp() for a prediction, and tames long steps.
      const double step = std::clamp(row[t], -kLongestLogStep, kLongestLogStep);
      const double even = 12 + step * step;
      row[t] = s.system->positive[v] ? from[t] * ((even + 6 * step) / (even - 6 * step))
                                     : from[t] + row[t];
    }
    if (steady_) row[columns - 1] = steady_->trial_.values[3 * s.steady_rows[v] + 1];
  }
  for (const auto [unknown, v] : s.dependence.initial) solver_.values(v)[-1] = trial_.x[unknown];
  for (const auto [unknown, v] : s.dependence.terminal)
    solver_.values(v)[s.periods] = trial_.x[unknown];
  if (solver_.newton(ends(), kWarmNewton, interrupt).status != NewtonStatus::converged)
    return false;
  for (std::size_t v = 0; v < variables; ++v) {
    std::copy_n(solver_.values(v) - 1, columns, &trial_.values[v * columns]);
  }
  return true;
}

const double* PathFamily::entry(const double* row, std::ptrdiff_t position) const {
  const auto periods = static_cast<std::ptrdiff_t>(setting_->periods);
  if (steady_) position = std::min(position, periods);
  return position >= -1 && position <= periods ? row + position + 1 : nullptr;
}

void PathFamily::show() {
  const PathSetting& s = *setting_;
  const std::size_t columns = s.periods + 2;
  const auto reach = static_cast<std::ptrdiff_t>(s.reach),
             window = static_cast<std::ptrdiff_t>(s.window);
  for (std::size_t v = 0; v < s.surroundings.size() / (s.window + 2 * s.reach); ++v) {
    for (std::ptrdiff_t t = -reach; t < window + reach; ++t) {
      const double* const value = entry(&trial_.values[v * columns], s.offset + t);
      if (value != nullptr && !std::isnan(visible_[v][t])) visible_[v][t] = *value;
    }
  }
  outputs_.prepare(parameters_.data(), parameters_.size(), series(s.offset));
  outputs_.main().run(0, s.window);
  for (std::size_t row = 0; row < s.dependence.shown; ++row) {
    std::copy_n(output_rows_[row], s.window, &trial_.shown[row * s.window]);
  }
}

bool PathFamily::accept(Interrupt& interrupt) {
  const PathSetting& s = *setting_;
  if (steady_ && !steady_->accept(interrupt)) return false;
  for (std::size_t v = 0; v < s.system->variables(); ++v) {
    std::copy_n(solver_.values(v) - 1, s.periods + 2, path_[v] - 1);
  }
  equations_.prepare(parameters_.data(), parameters_.size(), series(0));
  equations_.main().run(0, s.periods);
  for (std::size_t unknown = 0; unknown < trial_.x.size(); ++unknown) {
    if (!find_slopes(unknown, interrupt)) return false;
    show_slopes(unknown);
  }
  std::swap(point_, trial_);
  return true;
}

bool PathFamily::find_slopes(std::size_t unknown, Interrupt& interrupt) {
  const PathSetting& s = *setting_;
  const Dependence& d = s.dependence;
  const std::size_t variables = s.system->variables(), columns = s.periods + 2;
  for (auto* vector : {&right_, &start_shift_, &end_shift_})
    std::fill(vector->begin(), vector->end(), 0.0);
  const auto is_this = [&](int index) { return static_cast<std::size_t>(index) == unknown; };
  for (const auto [index, equation, row] : d.equation_slopes) {
    if (is_this(index)) std::copy_n(equation_rows_[row], s.periods, &right_[equation * s.periods]);
  }
  const auto unit = [&](int v) { return s.system->positive[v] ? 1 / trial_.x[unknown] : 1.0; };
  for (const auto [index, v] : d.initial) start_shift_[v] += is_this(index) ? unit(v) : 0;
  for (const auto [index, v] : d.terminal) end_shift_[v] += is_this(index) ? unit(v) : 0;
  for (std::size_t v = 0; steady_ && v < variables; ++v) {
    const std::size_t row = unknown * s.steady->system->variables() + s.steady_rows[v];
    end_shift_[v] = steady_->point_.slopes[3 * row + 1];
  }
  solver_.set_offsets(right_.data());
  if (solver_.solve_linear(ends(), start_shift_.data(), end_shift_.data(), interrupt)) return false;
  for (std::size_t v = 0; v < variables; ++v) {
    RowSize size;
    SC_IN_LANES(measure)(solver_.step(v), s.periods, 1, &size);
    if (!std::isfinite(size.total)) return false;
    double* const row = &trial_.slopes[(unknown * variables + v) * columns];
    row[0] = start_shift_[v];
    std::copy_n(solver_.step(v), s.periods, row + 1);
    row[columns - 1] = end_shift_[v];
  }
  return true;
}

void PathFamily::show_slopes(std::size_t unknown) {
  const PathSetting& s = *setting_;
  double* const result = trial_.shown_slopes.data() + unknown * trial_.shown.size();
  std::fill_n(result, trial_.shown.size(), 0.0);
  for (const auto [series, index, row] : s.dependence.by_unknown) {
    if (static_cast<std::size_t>(index) != unknown) continue;
    std::copy_n(output_rows_[row], s.window, result + series * s.window);
  }
  for (const auto [series, v, shift, row] : s.dependence.by_variable) {
    const double* const slopes =
        &trial_.slopes[(unknown * s.system->variables() + v) * (s.periods + 2)];
    const double* const partial = output_rows_[row];
    double* const sum = result + series * s.window;
    if (shift == 0) {
      for (std::size_t t = 0; t < s.window; ++t) sum[t] += partial[t] * slopes[s.offset + t + 1];
      continue;
    }
    for (std::size_t t = 0; t < s.window; ++t) {
      const double* const slope = entry(slopes, static_cast<std::ptrdiff_t>(s.offset + t) + shift);
      if (slope != nullptr) sum[t] += partial[t] * *slope;
    }
  }
}

bool PathFamily::move(const std::vector<double>& x, Interrupt& interrupt) {
  require(x.size() == point_.x.size());
  const std::vector<double> from = point_.x;
  std::vector<double> stage(x.size());
  for (double reached = 0, length = 1; length >= kShortestStage;) {
    const double share = std::min(1.0, reached + length);
    for (std::size_t i = 0; i < x.size(); ++i) stage[i] = x[i] + (1 - share) * (from[i] - x[i]);
    const bool arrived = attempt(stage, interrupt) && accept(interrupt);
    if (arrived && share == 1) return true;
    if (from == x) break;
    length = (share - reached) * (arrived ? 1.5 : 0.5);
    if (arrived) reached = share;
  }
  return false;
}

}  // namespace sc

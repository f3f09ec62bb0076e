#include "sc_core/simulation/local_policy.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "sc_core/linalg/dense.hpp"

namespace sc::simulation {
namespace {

constexpr double kTarget = 1e-14, kTolerance = 1e-10;  // Scaled residuals: sought, and accepted.
constexpr double kRelativeFloor = 1e-4;                // As in relaxation.
constexpr double kLongestLogStep = 3;
constexpr int kMostIterations = 60, kMostHalvings = 25;

bool use(const Lapack* lapack, std::size_t size) {
  return lapack != nullptr && size >= DenseSolver::kLapackFrom;
}

}  // namespace

bool Factors::factor(std::size_t n, const Lapack* lapack) {
  pivots.resize(n);
  double* const a = matrix.data();
  if (use(lapack, n)) {
    const auto size = static_cast<Lapack::Index>(n);
    return lapack->getrf(size, a, size, pivots.data()) == 0;
  }
  for (std::size_t k = 0; k < n; ++k) {
    double* const column = a + k * n;
    const auto smaller = [](double x, double y) { return std::abs(x) < std::abs(y); };
    pivots[k] = std::max_element(column + k, column + n, smaller) - column;
    for (std::size_t j = 0; j < n; ++j) std::swap(a[j * n + k], a[j * n + pivots[k]]);
    if (column[k] == 0 || !std::isfinite(column[k])) return false;
    for (std::size_t i = k + 1; i < n; ++i) column[i] /= column[k];
    for (std::size_t j = k + 1; j < n; ++j) {
      for (std::size_t i = k + 1; i < n; ++i) a[j * n + i] -= column[i] * a[j * n + k];
    }
  }
  return true;
}

void Factors::solve(double* right, std::size_t columns, const Lapack* lapack) const {
  const std::size_t n = pivots.size();
  if (use(lapack, n)) {
    const auto size = static_cast<Lapack::Index>(n);
    return lapack->getrs(size, static_cast<Lapack::Index>(columns), matrix.data(), size,
                         pivots.data(), right, size);
  }
  for (double* x = right; x != right + columns * n; x += n) {
    for (std::size_t k = 0; k < n; ++k) std::swap(x[k], x[pivots[k]]);
    for (std::size_t k = 0; k < n; ++k) {
      for (std::size_t i = k + 1; i < n; ++i) x[i] -= matrix[k * n + i] * x[k];
    }
    for (std::size_t k = n; k-- > 0;) {
      x[k] /= matrix[k * n + k];
      for (std::size_t i = 0; i < k; ++i) x[i] -= matrix[k * n + i] * x[k];
    }
  }
}

void LocalPolicy::apply(const double* states, double* __restrict result) const {
  const std::size_t n = value.size();
  std::copy_n(value.data(), n, result);
  for (std::size_t j = 0; j < anchor.size(); ++j) {
    const double distance = states[j] - anchor[j];
    const double* const column = slopes->matrix.data() + j * n;
    if (distance == 0) continue;
    for (std::size_t i = 0; i < n; ++i) result[i] += column[i] * distance;
  }
}

LocalSolver::LocalSolver(const Setting& setting, std::size_t dates)
    : setting_(setting),
      system_(*setting.system),
      variables_(system_.variables()),
      unknowns_(system_.kept.size()),
      states_(system_.states),
      large_(use(setting.lapack, unknowns_)),
      frame_(*system_.program, dates),
      point_(variables_, 1, 1, 1.0),
      coefficients_(system_.program->extent(kOutput).rows, 1, 0),
      weights_(variables_, 1, 0),
      new_weights_(variables_, 1, 0),
      summary_(kSummaryCount, 1, 0),
      chosen_(states_),
      ahead_(variables_),
      trial_(variables_),
      step_(variables_),
      reduced_(unknowns_) {
  if (system_.recursive > 0) throw std::invalid_argument("the system must not be peeled");
  double largest = 0;
  for (const double value : setting.reference) largest = std::max(largest, std::abs(value));
  double settings[kSettingCount] = {};
  settings[kGain] = 1;
  settings[kFloor] = kRelativeFloor * (largest > 0 && largest < 1 ? largest : 1);
  Frame& frame = frame_.main();
  frame.broadcast(kSettings, settings);
  frame.broadcast(kOffsets, step_.data());  // Zeros.
  frame.bind(kVariables, point_);
  frame.bind(kOutput, coefficients_);
  frame.bind(kSummary, summary_);
}

void LocalSolver::set_inputs(const SeriesView& series) {
  frame_.prepare(setting_.parameters.data(), setting_.parameters.size(), series);
}

LocalSolver::Evaluation LocalSolver::evaluate(const double* anchor, const double* values,
                                              const LocalPolicy& next) {
  const auto level = [&](std::size_t v, double x) { return system_.positive[v] ? std::exp(x) : x; };
  for (std::size_t j = 0; j < states_; ++j) {
    chosen_[j] = values[system_.kept[j]];
    point_[system_.kept[j]][-1] = level(system_.kept[j], anchor[j]);
  }
  next.apply(chosen_.data(), ahead_.data());
  for (std::size_t v = 0; v < variables_; ++v) {
    point_[v][0] = level(v, values[v]);
    std::fill_n(point_[v] + 1, kMaxLanes, level(v, ahead_[v]));
  }
  Frame& frame = frame_.main();
  frame.bind(kOldWeights, weights_);
  frame.bind(kWeights, new_weights_);
  frame.run(0, 1);
  const double merit = summary_[kMerit][0];
  return {merit, summary_[kOldMerit][0], std::isfinite(merit) ? std::sqrt(merit) : std::nan("")};
}

bool LocalSolver::factor(Factors& factors, const LocalPolicy& next) const {
  factors.matrix.assign(unknowns_ * unknowns_, 0.0);
  double* const matrix = factors.matrix.data();
  for (const auto& [equation, unknown, shift, row] : system_.direct) {
    if (shift == 0) matrix[unknown * unknowns_ + equation] += coefficients_[row][0];
  }
  for (std::size_t j = 0; j < states_; ++j) {
    const double* const slopes = next.slopes->matrix.data() + j * variables_;
    for (const auto& [equation, variable, row] : system_.leads) {
      matrix[j * unknowns_ + equation] += coefficients_[row][0] * slopes[variable];
    }
  }
  return factors.factor(unknowns_, setting_.lapack);
}

void LocalSolver::find_step(const Factors& factors) {
  for (std::size_t i = 0; i < unknowns_; ++i) reduced_[i] = coefficients_[system_.right[i]][0];
  factors.solve(reduced_.data(), 1, setting_.lapack);
  for (std::size_t v = 0; v < variables_; ++v) {
    if (system_.constants[v] >= 0) step_[v] = coefficients_[system_.constants[v]][0];
  }
  for (std::size_t i = 0; i < unknowns_; ++i) step_[system_.kept[i]] = reduced_[i];
  for (const auto& [variable, unknown, shift, row] : system_.expansion) {
    if (shift == 0) step_[variable] += coefficients_[row][0] * reduced_[unknown];
  }
}

NewtonStatus LocalSolver::find_slopes(LocalPolicy& policy, const LocalPolicy& next) {
  auto slopes = std::make_shared<Slopes>();
  Factors& factors = large_ ? slopes->factors : factors_;
  if (!factor(factors, next)) return NewtonStatus::singular;
  reduced_.assign(unknowns_ * std::max<std::size_t>(states_, 1), 0.0);
  for (const auto& [equation, unknown, shift, row] : system_.direct) {
    if (shift < 0) reduced_[unknown * unknowns_ + equation] -= coefficients_[row][0];
  }
  if (states_ > 0) factors.solve(reduced_.data(), states_, setting_.lapack);
  slopes->matrix.assign(variables_ * states_, 0.0);
  for (std::size_t j = 0; j < states_; ++j) {
    double* const column = slopes->matrix.data() + j * variables_;
    const double* const kept = reduced_.data() + j * unknowns_;
    for (std::size_t i = 0; i < unknowns_; ++i) column[system_.kept[i]] = kept[i];
    for (const auto& [variable, unknown, shift, row] : system_.expansion) {
      const double moved = shift == 0 ? kept[unknown] : static_cast<std::size_t>(unknown) == j;
      column[variable] += coefficients_[row][0] * moved;
    }
  }
  const auto finite = [](double x) { return std::isfinite(x); };
  if (!std::ranges::all_of(slopes->matrix, finite)) return NewtonStatus::singular;
  policy.slopes = std::move(slopes);
  return NewtonStatus::converged;
}

NewtonStatus LocalSolver::solve(std::size_t date, LocalPolicy& policy, const LocalPolicy& next,
                                bool exact) {
  frame_.select_period(date);
  const auto at = [&](const std::vector<double>& values) {
    return evaluate(policy.anchor.data(), values.data(), next);
  };
  Evaluation now = at(policy.value);
  std::swap(weights_, new_weights_);
  if (std::isnan(now.error)) return NewtonStatus::domain;
  const double target = exact ? kTarget : std::max(now.error / 100, 10 * kTarget);
  // A large system goes on with old factors for as long as they cut the residual tenfold.
  const bool known = policy.slopes && !policy.slopes->factors.matrix.empty();
  const Factors* factors = known ? &policy.slopes->factors : nullptr;

  for (int iteration = 0; now.error > target; ++iteration) {
    if (iteration == kMostIterations) return NewtonStatus::out_of_iterations;
    const bool fresh = factors == nullptr, polishing = now.error <= kTolerance;
    if (fresh && !factor(factors_, next)) return NewtonStatus::singular;
    find_step(*(fresh ? factors = &factors_ : factors));
    double largest_log = 0;
    for (std::size_t v = 0; v < variables_; ++v) {
      if (system_.positive[v]) largest_log = std::max(largest_log, std::abs(step_[v]));
    }
    double length = std::min(1.0, kLongestLogStep / largest_log);
    Evaluation trial{};
    bool better = false;
    for (int tries = fresh && !polishing ? kMostHalvings : 1; tries-- > 0 && !better; length /= 2) {
      for (std::size_t v = 0; v < variables_; ++v) trial_[v] = policy.value[v] + length * step_[v];
      trial = at(trial_);
      better = !std::isnan(trial.error) && trial.old_merit <= (1 - 1e-4 * length) * now.merit;
    }
    if (!better && fresh && !polishing) {
      return std::isnan(trial.error) ? NewtonStatus::domain : NewtonStatus::stalled;
    }
    if (better) std::swap(policy.value, trial_);
    const double before = std::exchange(now, better ? trial : at(policy.value)).error;
    std::swap(weights_, new_weights_);
    if (polishing && !(now.error < 0.5 * before)) break;
    if (!large_ || now.error > 0.1 * before) factors = nullptr;
  }
  return exact ? find_slopes(policy, next) : NewtonStatus::converged;
}

}  // namespace sc::simulation

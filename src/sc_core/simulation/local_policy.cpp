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

bool is_large(const Setting& setting) { return use(setting.lapack, setting.system->kept.size()); }

LocalEquations::LocalEquations(const Setting& setting, std::size_t dates, std::size_t width)
    : setting_(setting),
      width_(width),
      frame_(*setting.system->program, dates, width),
      point_(setting.system->variables(), width, width, 1.0),
      coefficients_(setting.system->program->extent(kOutput).rows, 1, 0),
      weights_(setting.system->variables(), 1, 0),
      new_weights_(setting.system->variables(), 1, 0),
      summary_(kSummaryCount, 1, 0) {
  if (setting.system->recursive > 0) throw std::invalid_argument("the system must not be peeled");
  double largest = 0;
  for (const double value : setting.reference) largest = std::max(largest, std::abs(value));
  double settings[kSettingCount] = {};
  settings[kGain] = 1;
  settings[kFloor] = kRelativeFloor * (largest > 0 && largest < 1 ? largest : 1);
  Frame& frame = frame_.main();
  frame.broadcast(kSettings, settings);
  frame.broadcast(kOffsets, std::vector(setting.system->variables(), 0.0).data());
  frame.bind(kVariables, point_);
  frame.bind(kOutput, coefficients_);
  frame.bind(kOldWeights, weights_);
  frame.bind(kWeights, new_weights_);
  frame.bind(kSummary, summary_);
}

void LocalEquations::set_inputs(const SeriesView& series) {
  frame_.prepare(widened(setting_.parameters, width_).data(), setting_.parameters.size(), series);
}

void LocalEquations::place(std::size_t lane, const double* anchor, const double* now,
                           const double* ahead) {
  const NewtonSystem& system = *setting_.system;
  for (std::size_t j = 0; j < system.states; ++j) {
    const int v = system.kept[j];
    (point_[v] - width_)[lane] = system.positive[v] ? std::exp(anchor[j]) : anchor[j];
  }
  for (std::size_t v = 0; v < system.variables(); ++v) {
    const bool positive = system.positive[v];
    point_[v][lane] = positive ? std::exp(now[v]) : now[v];
    // On its own, a point also fills the spare lanes, where stray values would slow the tape.
    std::fill_n(point_[v] + width_ + lane, width_ == 1 ? kMaxLanes : 1,
                positive ? std::exp(ahead[v]) : ahead[v]);
  }
}

void LocalEquations::fill_around(Lanes lanes) {
  for (std::size_t lane = 0; lane < width_; ++lane) {
    for (std::size_t v = 0; v < setting_.system->variables() && !lanes.has(lane); ++v) {
      for (double* date : {point_[v] - width_, point_[v], point_[v] + width_}) {
        date[lane] = date[lanes.stand_in(lane)];
      }
    }
  }
}

LocalEquations::Evaluation LocalEquations::result(std::size_t lane) const {
  const double merit = summary_[kMerit][lane];
  return {merit, summary_[kOldMerit][lane], std::isfinite(merit) ? std::sqrt(merit) : std::nan("")};
}

void LocalEquations::keep_scales(std::size_t lane) {
  for (std::size_t v = 0; v < setting_.system->variables(); ++v) {
    weights_[v][lane] = new_weights_[v][lane];
  }
}

LocalSolver::LocalSolver(const Setting& setting, LocalEquations& equations, std::size_t lane)
    : setting_(setting),
      system_(*setting.system),
      equations_(equations),
      lane_(lane),
      variables_(system_.variables()),
      unknowns_(system_.kept.size()),
      states_(system_.states),
      chosen_(states_),
      ahead_(variables_),
      trial_(variables_),
      step_(variables_),
      reduced_(unknowns_ * std::max<std::size_t>(states_, 1)) {}

void LocalSolver::start(LocalPolicy& policy, const LocalPolicy& next, bool exact) {
  policy_ = &policy;
  next_ = &next;
  exact_ = exact;
  iterations_ = 0;
  const bool known = policy.slopes && !policy.slopes->factors.matrix.empty();
  factors_ = known ? &policy.slopes->factors : nullptr;
  request(Point::guess);
}

void LocalSolver::request(Point point) {
  awaited_ = point;
  for (std::size_t v = 0; v < variables_ && point == Point::trial; ++v) {
    trial_[v] = policy_->value[v] + length_ * step_[v];
  }
  const std::vector<double>& values = point == Point::trial ? trial_ : policy_->value;
  for (std::size_t j = 0; j < states_; ++j) chosen_[j] = values[system_.kept[j]];
  next_->apply(chosen_.data(), ahead_.data());
  equations_.place(lane_, policy_->anchor.data(), values.data(), ahead_.data());
}

void LocalSolver::resume() {
  const LocalEquations::Evaluation found = equations_.result(lane_);
  if (awaited_ == Point::trial) return judge_trial(found);
  if (awaited_ == Point::last_accepted) return arrive(found);
  if (std::isnan(found.error)) return finish(NewtonStatus::domain);
  now_ = found;
  target_ = exact_ ? kTarget : std::max(found.error / 100, 10 * kTarget);
  iterate();
}

void LocalSolver::judge_trial(const LocalEquations::Evaluation& trial) {
  const bool defined = !std::isnan(trial.error);
  if (defined && trial.old_merit <= (1 - 1e-4 * length_) * now_.merit) {
    std::swap(policy_->value, trial_);
    return arrive(trial);
  }
  if (!fresh_ || polishing_) return request(Point::last_accepted);
  if (++tries_ == kMostHalvings) {
    return finish(defined ? NewtonStatus::stalled : NewtonStatus::domain);
  }
  length_ /= 2;
  request(Point::trial);
}

void LocalSolver::arrive(const LocalEquations::Evaluation& point) {
  const double before = std::exchange(now_, point).error;
  if (polishing_ && !(now_.error < 0.5 * before)) return finish(kSolved);
  // A large system goes on with old factors for as long as they cut the residual tenfold.
  if (!is_large(setting_) || now_.error > 0.1 * before) factors_ = nullptr;
  iterate();
}

void LocalSolver::iterate() {
  if (now_.error <= target_) return finish(kSolved);
  if (iterations_++ == kMostIterations) return finish(NewtonStatus::out_of_iterations);
  equations_.keep_scales(lane_);
  fresh_ = factors_ == nullptr;
  polishing_ = now_.error <= kTolerance;
  if (fresh_ && !factor(own_factors_)) return finish(NewtonStatus::singular);
  if (fresh_) factors_ = &own_factors_;
  find_step(*factors_);
  double largest_log = 0;
  for (std::size_t v = 0; v < variables_; ++v) {
    if (system_.positive[v]) largest_log = std::max(largest_log, std::abs(step_[v]));
  }
  length_ = std::min(1.0, kLongestLogStep / largest_log);
  tries_ = 0;
  request(Point::trial);
}

void LocalSolver::finish(NewtonStatus status) {
  awaited_ = Point::none;
  status_ = status == kSolved && exact_ ? find_slopes() : status;
}

bool LocalSolver::factor(Factors& factors) const {
  factors.matrix.assign(unknowns_ * unknowns_, 0.0);
  double* const matrix = factors.matrix.data();
  for (const auto& [equation, unknown, shift, row] : system_.direct) {
    if (shift == 0) matrix[unknown * unknowns_ + equation] += coefficient(row);
  }
  for (std::size_t j = 0; j < states_; ++j) {
    const double* const slopes = next_->slopes->matrix.data() + j * variables_;
    for (const auto& [equation, variable, row] : system_.leads) {
      matrix[j * unknowns_ + equation] += coefficient(row) * slopes[variable];
    }
  }
  return factors.factor(unknowns_, setting_.lapack);
}

void LocalSolver::find_step(const Factors& factors) {
  for (std::size_t i = 0; i < unknowns_; ++i) reduced_[i] = coefficient(system_.right[i]);
  factors.solve(reduced_.data(), 1, setting_.lapack);
  for (std::size_t v = 0; v < variables_; ++v) {
    if (system_.constants[v] >= 0) step_[v] = coefficient(system_.constants[v]);
  }
  for (std::size_t i = 0; i < unknowns_; ++i) step_[system_.kept[i]] = reduced_[i];
  for (const auto& [variable, unknown, shift, row] : system_.expansion) {
    if (shift == 0) step_[variable] += coefficient(row) * reduced_[unknown];
  }
}

NewtonStatus LocalSolver::find_slopes() {
  if (policy_->slopes.use_count() != 1) policy_->slopes = std::make_shared<Slopes>();
  Slopes& slopes = *policy_->slopes;
  Factors& factors = is_large(setting_) ? slopes.factors : own_factors_;
  if (!factor(factors)) return NewtonStatus::singular;
  std::ranges::fill(reduced_, 0.0);
  for (const auto& [equation, unknown, shift, row] : system_.direct) {
    if (shift < 0) reduced_[unknown * unknowns_ + equation] -= coefficient(row);
  }
  if (states_ > 0) factors.solve(reduced_.data(), states_, setting_.lapack);
  slopes.matrix.assign(variables_ * states_, 0.0);
  for (std::size_t j = 0; j < states_; ++j) {
    double* const column = slopes.matrix.data() + j * variables_;
    const double* const kept = reduced_.data() + j * unknowns_;
    for (std::size_t i = 0; i < unknowns_; ++i) column[system_.kept[i]] = kept[i];
    for (const auto& [variable, unknown, shift, row] : system_.expansion) {
      const double moved = shift == 0 ? kept[unknown] : static_cast<std::size_t>(unknown) == j;
      column[variable] += coefficient(row) * moved;
    }
  }
  const auto finite = [](double x) { return std::isfinite(x); };
  return std::ranges::all_of(slopes.matrix, finite) ? kSolved : NewtonStatus::singular;
}

}  // namespace sc::simulation

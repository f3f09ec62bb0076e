#include "sc_core/expectations/coefficient_search.hpp"

#include <algorithm>
#include <cmath>

namespace sc::expectations {
namespace {

// Anderson's method waits until the fitted values change by less than this, in root mean square.
constexpr double kNearEnough = 0.1;
constexpr double kSetback = 10;
constexpr std::size_t kPauseAfterSetback = 5;
// The moving bounds start this far, relatively, from the first coefficients, and widen each pass.
constexpr double kFirstBound = 0.1, kBoundStep = 0.5;

double dot(const double* a, const double* b, std::size_t size) {
  double even = 0, odd = 0;  // Two sums fit one vector register.
  std::size_t i = 0;
  for (; i + 1 < size; i += 2) even += a[i] * b[i], odd += a[i + 1] * b[i + 1];
  return even + odd + (i < size ? a[i] * b[i] : 0);
}

void subtract(double factor, const double* __restrict a, double* __restrict from,
              std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) from[i] -= factor * a[i];
}

}  // namespace

Regression::Regression(std::size_t regressors_, std::size_t terms_)
    : regressors(regressors_),
      terms(terms_),
      change(terms * regressors),
      variances(terms),
      factor(regressors * regressors),
      work_((regressors + terms) * (regressors + terms + 1)) {}

bool Regression::estimate(const double* sums, const std::size_t* places, const double* centre) {
  const std::size_t k = regressors, n = k + terms;
  const double observations = sums[*places], share = 1 / observations;
  double *const r = work_.data(), *const diagonal = r + n * n;
  for (std::size_t i = 0; i < n; ++i) {
    diagonal[i] = sums[*places] * share;
    if (!std::isfinite(diagonal[i])) return false;
    for (std::size_t j = i; j < n; ++j) r[i * n + j] = sums[*places++] * share;
  }
  double rank = 0;
  for (std::size_t p = 0; p < k; ++p) {
    double* row = r + p * n;
    const bool independent = row[p] > 1e-13 * diagonal[p];
    const double scale = independent ? 1 / std::sqrt(row[p]) : 0;
    rank += independent;
    for (std::size_t j = p; j < n; ++j) row[j] *= scale;
    for (std::size_t i = p + 1; i < n; ++i) {
      subtract(row[i], row + i, r + i * (n + 1), n - i);
    }
  }
  for (std::size_t j = 1; j < k; ++j) r[j] += r[0] * centre[j - 1];
  for (std::size_t i = 0; i < k; ++i) std::copy(r + i * n + i, r + i * n + k, &factor[i * k + i]);
  for (std::size_t term = 0; term < terms; ++term) {
    double* b = &change[term * k];
    for (std::size_t i = k; i-- > 0;) {
      const double* row = r + i * n;
      b[i] = row[i] > 0 ? (row[k + term] - dot(row + i + 1, b + i + 1, k - i - 1)) / row[i] : 0;
    }
    const double unexplained = std::max(r[(k + term) * (n + 1)], 0.0);
    variances[term] = unexplained * observations / (observations - rank);
  }
  return true;
}

CoefficientSearch::CoefficientSearch(const SearchSettings& settings, std::size_t regressors,
                                     std::vector<unsigned char> corrected)
    : settings_(settings),
      regressors_(regressors),
      size_(regressors * corrected.size()),
      corrected_(std::move(corrected)) {
  const std::size_t memory = settings_.memory = std::min(settings.memory, size_);
  for (auto* vector :
       {&start_, &current_, &change_, &fallback_, &last_point_, &last_change_, &fitted_}) {
    vector->resize(size_);
  }
  for (auto* vector : {&point_steps_, &change_steps_, &basis_}) vector->resize(memory * size_);
  triangle_.resize(memory * memory);
  weights_.resize(memory);
}

void CoefficientSearch::start(const double* coefficients) {
  std::copy_n(coefficients, size_, start_.begin());
  passes_ = attempt_ = 0;
  damping_ = settings_.damping;
  distance_ = INFINITY;
  begin_attempt();
}

void CoefficientSearch::begin_attempt() {
  current_ = start_;
  corrections_.assign(corrected_.size(), 0);
  attempt_passes_ = history_ = pause_ = 0;
  has_last_ = extrapolated_ = false;
}

Progress CoefficientSearch::restart(Progress cause) {
  if (attempt_ == settings_.restarts) return cause;
  ++attempt_;
  damping_ = (1 + damping_) / 2;
  begin_attempt();
  return Progress::running;
}

void CoefficientSearch::retreat() {
  current_ = fallback_;
  history_ = 0;
  pause_ = kPauseAfterSetback;
  has_last_ = extrapolated_ = false;
}

Progress CoefficientSearch::advance(const Regression* regression) {
  ++passes_, ++attempt_passes_;
  if (!regression) {
    // No damping can help coefficients that fail before their first step.
    if (attempt_passes_ == 1) return Progress::infeasible;
    if (!extrapolated_) return restart(Progress::infeasible);
    retreat();
    return Progress::running;
  }
  change_ = regression->change;
  distance_ = 0;
  for (std::size_t term = 0; term < corrected_.size(); ++term) {
    if (!corrected_[term]) continue;
    const double variance = regression->variances[term];
    if (settings_.memory) {
      change_[term * regressors_] += variance / 2;
    } else {
      change_[term * regressors_] += corrections_[term];
      distance_ += std::pow(std::sqrt(variance) - std::sqrt(2 * corrections_[term]), 2);
    }
  }
  distance_ += dot(change_.data(), change_.data(), size_);
  if (distance_ < settings_.tolerance) return Progress::converged;
  if (attempt_passes_ >> attempt_ >= settings_.passes) return restart(Progress::exhausted);
  settings_.memory ? anderson_step(*regression) : damped_step(*regression);
  return Progress::running;
}

// The variance is not damped, and the bounds hold for the coefficients without the correction.
void CoefficientSearch::damped_step(const Regression& regression) {
  for (std::size_t i = 0; i < size_; ++i) {
    const std::size_t term = i / regressors_;
    const bool is_corrected = i % regressors_ == 0 && corrected_[term];
    double value = current_[i] - is_corrected * corrections_[term] + (1 - damping_) * change_[i];
    if (settings_.moving_bounds) {
      const double reach = kFirstBound * std::abs(start_[i]) + kBoundStep * (attempt_passes_ - 1);
      value = std::clamp(value, start_[i] - reach, start_[i] + reach);
    }
    if (is_corrected) value += corrections_[term] = regression.variances[term] / 2;
    current_[i] = value;
  }
}

void CoefficientSearch::to_fitted(const Regression& regression, const double* change,
                                  double* fitted) const {
  const std::size_t k = regressors_;
  for (std::size_t first = 0; first < size_; first += k) {
    for (std::size_t i = 0; i < k; ++i) {
      fitted[first + i] = dot(&regression.factor[i * k + i], change + first + i, k - i);
    }
  }
}

void CoefficientSearch::anderson_step(const Regression& regression) {
  const std::size_t n = size_, memory = settings_.memory;
  const double mix = 1 - damping_;
  to_fitted(regression, change_.data(), fitted_.data());
  const double size = std::sqrt(dot(fitted_.data(), fitted_.data(), n));
  if (extrapolated_ && size > kSetback * last_size_) return retreat();
  if (size > kNearEnough) history_ = 0, has_last_ = false;
  if (has_last_) {
    history_ = std::min(history_ + 1, memory);
    for (auto* steps : {&point_steps_, &change_steps_}) {
      std::copy_backward(steps->begin(), steps->end() - n, steps->end());
    }
    for (std::size_t i = 0; i < n; ++i) {
      point_steps_[i] = current_[i] - last_point_[i];
      change_steps_[i] = change_[i] - last_change_[i];
    }
  }
  last_point_ = current_, last_change_ = change_, last_size_ = size, has_last_ = true;
  for (std::size_t i = 0; i < n; ++i) fallback_[i] = current_[i] += mix * change_[i];
  extrapolated_ = history_ > 0 && pause_ == 0;
  if (pause_) --pause_;
  if (!extrapolated_) return;

  // Least squares by modified Gram-Schmidt; an older pass that adds nothing gets no weight. Each
  // column is taken out of all later ones at once, as those sums need not wait for one another.
  for (std::size_t j = 0; j < history_; ++j) {
    to_fitted(regression, &change_steps_[j * n], &basis_[j * n]);
    weights_[j] = dot(&basis_[j * n], &basis_[j * n], n);
  }
  for (std::size_t i = 0; i < history_; ++i) {
    double *column = &basis_[i * n], *row = &triangle_[i * memory];
    const double left = dot(column, column, n);
    row[i] = left > 1e-18 * weights_[i] ? 1 / std::sqrt(left) : 0;
    for (std::size_t at = 0; at < n; ++at) column[at] *= row[i];
    for (std::size_t j = i + 1; j < history_; ++j) row[j] = dot(column, &basis_[j * n], n);
    weights_[i] = dot(column, fitted_.data(), n);
    for (std::size_t j = i + 1; j < history_; ++j) subtract(row[j], column, &basis_[j * n], n);
    subtract(weights_[i], column, fitted_.data(), n);
  }
  for (std::size_t j = history_; j-- > 0;) {
    const double* row = triangle_.data() + j * memory;
    const double later = dot(row + j + 1, weights_.data() + j + 1, history_ - j - 1);
    weights_[j] = (weights_[j] - later) * row[j];
    for (std::size_t i = 0; i < n; ++i) {
      current_[i] -= weights_[j] * (point_steps_[j * n + i] + mix * change_steps_[j * n + i]);
    }
  }
}

}  // namespace sc::expectations

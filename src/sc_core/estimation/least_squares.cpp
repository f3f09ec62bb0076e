#include "sc_core/estimation/least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace sc {
namespace {

using Vector = std::vector<double>;

constexpr int kMostTrials = 1000;
constexpr double kFirstDamping = 1e-3, kLeastDamping = 1e-14, kLeastRaisedDamping = 1e-9;
constexpr double kFlat = 1e-8;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Vector difference(Vector a, const Vector& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] -= b[i];
  return a;
}

Vector product(const Vector& matrix, const Vector& vector) {
  Vector result(vector.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = std::inner_product(vector.begin(), vector.end(), &matrix[i * result.size()], 0.0);
  }
  return result;
}

// Overwrites a positive definite matrix with its Cholesky factor, and `right` with the solution.
void solve_positive(Vector& matrix, Vector& right) {
  const std::size_t n = right.size();
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double sum = matrix[i * n + j];
      for (std::size_t k = 0; k < j; ++k) sum -= matrix[i * n + k] * matrix[j * n + k];
      matrix[i * n + j] = i == j ? std::sqrt(sum) : sum / matrix[j * n + j];
    }
    for (std::size_t k = 0; k < i; ++k) right[i] -= matrix[i * n + k] * right[k];
    right[i] /= matrix[i * n + i];
  }
  for (std::size_t i = n; i-- > 0;) {
    for (std::size_t k = i + 1; k < n; ++k) right[i] -= matrix[k * n + i] * right[k];
    right[i] /= matrix[i * n + i];
  }
}

struct LocalModel {
  Vector hessian, gradient, scale;

  // The damped step's end point. Each unknown that would cross a bound is held there in turn.
  Vector trial(const Vector& x, const Bounds& bounds, double damping) const {
    const std::size_t n = x.size();
    Vector point = x, matrix(n * n), step(n);
    std::vector<bool> held(n);
    for (std::size_t i = 0; i < n; ++i) {
      held[i] = scale[i] == 0 || x[i] == (gradient[i] > 0 ? bounds.lower[i] : bounds.upper[i]);
    }
    while (true) {
      for (std::size_t i = 0; i < n; ++i) {
        step[i] = held[i] ? 0 : -gradient[i];
        for (std::size_t j = 0; j < n; ++j) {
          matrix[i * n + j] = held[i] || held[j] ? 0 : hessian[i * n + j];
          if (held[j] && !held[i]) step[i] -= hessian[i * n + j] * (point[j] - x[j]);
        }
        matrix[i * n + i] += held[i] ? 1 : damping * scale[i];
      }
      solve_positive(matrix, step);
      std::size_t first = n;
      double shortest = 1;
      for (std::size_t i = 0; i < n; ++i) {
        if (held[i]) continue;
        point[i] = std::clamp(x[i] + step[i], bounds.lower[i], bounds.upper[i]);
        const double fraction = point[i] == x[i] + step[i] ? 1 : (point[i] - x[i]) / step[i];
        if (fraction < shortest) shortest = fraction, first = i;
      }
      if (first == n) return point;
      held[first] = true;
    }
  }

  double predicted_gain(const Vector& step) const {
    return -2 * dot(gradient, step) - dot(step, product(hessian, step));
  }
};

// Makes curvature * step equal `target`, changing the matrix as little as possible.
void update_curvature(Vector& curvature, const Vector& step, const Vector& gradient_change,
                      const Vector& target) {
  const std::size_t n = step.size();
  const double slope = dot(gradient_change, step);
  if (!(slope > 0)) return;
  const Vector old = product(curvature, step);
  const double wanted = std::abs(dot(step, target)), had = std::abs(dot(step, old));
  const double shrink = wanted < had ? wanted / had : 1;
  Vector miss(n);
  for (std::size_t i = 0; i < n; ++i) miss[i] = (target[i] - shrink * old[i]) / slope;
  const double overlap = dot(miss, step) / slope;
  const Vector& y = gradient_change;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      double& entry = curvature[i * n + j];
      entry = shrink * entry + miss[i] * y[j] + y[i] * miss[j] - overlap * y[i] * y[j];
    }
  }
}

}  // namespace

bool minimise(LeastSquaresProblem& problem, const Bounds& bounds, double tolerance, Vector& x) {
  const std::size_t n = x.size();
  LocalModel plain{Vector(n * n), Vector(n), Vector(n)};
  Vector curvature(n * n), lagged(n);
  const auto linearise = [&] {
    if (!problem.normal_equations(plain.hessian, plain.gradient, lagged)) return false;
    for (std::size_t i = 0; i < n; ++i)
      plain.scale[i] = std::max(plain.scale[i], plain.hessian[i * n + i]);
    return true;
  };
  double value = problem.sum_of_squares(x), damping = kFirstDamping, growth = 2;
  if (!std::isfinite(value) || !linearise()) return false;
  LocalModel curved = plain;
  bool use_curved = false, blocked = false;
  for (int trials = 0; trials < kMostTrials && damping < 1e30; ++trials) {
    const LocalModel& model = use_curved ? curved : plain;
    const Vector point = model.trial(x, bounds, damping), step = difference(point, x);
    const double predicted = model.predicted_gain(step);
    if (predicted >= 0 && predicted <= tolerance * value) {
      // Steps also shrink at the edge of where residuals exist, but there the slope remains.
      return !blocked ||
             plain.predicted_gain(difference(plain.trial(x, bounds, 1), x)) <= kFlat * value;
    }
    const double reached = predicted > 0 ? problem.sum_of_squares(point) : value;
    const double gain = value - reached;
    if (!(gain > 0)) {
      blocked = blocked || std::isnan(gain);
      if (std::exchange(use_curved, false)) continue;
      damping = std::max(damping * growth, kLeastRaisedDamping);
      growth *= 2;
      continue;
    }
    use_curved =
        std::abs(curved.predicted_gain(step) - gain) < std::abs(plain.predicted_gain(step) - gain);
    // Nielsen's rule.
    const double surprise = 2 * gain / predicted - 1;
    damping = std::max(damping * std::max(0.1, 1 - surprise * surprise * surprise), kLeastDamping);
    growth = 2;
    x = point;
    value = reached;
    if (!linearise()) return false;
    update_curvature(curvature, step, difference(plain.gradient, curved.gradient),
                     difference(plain.gradient, lagged));
    curved = plain;
    for (std::size_t i = 0; i < n * n; ++i) curved.hessian[i] += curvature[i];
  }
  return false;
}

}  // namespace sc

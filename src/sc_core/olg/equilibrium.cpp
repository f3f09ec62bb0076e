#include "sc_core/olg/equilibrium.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace sc::olg {
namespace {

using std::size_t;
using Values = std::vector<double>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr size_t kMemory = 8;
// A trial point whose residual is this many times the best is abandoned for a shorter step.
constexpr double kSetback = 10;
constexpr int kPatience = 15;

double dot(const Values& a, const Values& b) {
  double sums[4] = {};
  size_t i = 0;
  for (; i + 4 <= a.size(); i += 4) {
    for (size_t k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < a.size(); ++i) sums[0] += a[i] * b[i];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

double largest(const Values& values) {
  double most = 0;
  for (const double value : values) {
    if (!std::isfinite(value)) return kInfinity;
    most = std::max(most, std::abs(value));
  }
  return most;
}

class Anderson {
 public:
  void forget() { seen_ = 0; }

  // Turns the plain step from `point` into the accelerated one.
  void accelerate(const Values& point, Values& step) {
    const size_t size = point.size(), known = std::min(seen_, kMemory);
    if (seen_) {
      const size_t slot = (seen_ - 1) % kMemory;
      step_changes_[slot].resize(size);
      target_changes_[slot].resize(size);
      for (size_t i = 0; i < size; ++i) {
        step_changes_[slot][i] = step[i] - last_step_[i];
        target_changes_[slot][i] = step_changes_[slot][i] + (point[i] - last_point_[i]);
      }
      for (size_t k = 0; k < known; ++k) {
        gram_[slot][k] = gram_[k][slot] = dot(step_changes_[slot], step_changes_[k]);
      }
    }
    ++seen_;
    last_point_ = point;
    last_step_ = step;

    // The normal equations are positive definite, with a small ridge, so need no pivoting.
    double system[kMemory][kMemory + 1];
    for (size_t k = 0; k < known; ++k) {
      std::copy_n(gram_[k], known, system[k]);
      system[k][k] = system[k][k] * (1 + 1e-10) + std::numeric_limits<double>::min();
      system[k][known] = dot(step_changes_[k], step);
    }
    for (size_t k = 0; k < known; ++k) {
      for (size_t row = 0; row < known; ++row) {
        const double multiple = row == k ? 0 : system[row][k] / system[k][k];
        for (size_t j = k; j <= known; ++j) system[row][j] -= multiple * system[k][j];
      }
    }
    for (size_t k = 0; k < known; ++k) {
      const double weight = system[k][known] / system[k][k];
      for (size_t i = 0; i < size; ++i) step[i] -= weight * target_changes_[k][i];
    }
  }

 private:
  size_t seen_ = 0;
  Values last_point_, last_step_, step_changes_[kMemory], target_changes_[kMemory];
  double gram_[kMemory][kMemory] = {};
};

template <class Residuals>
Progress iterate(const Markets& markets, const BandFactors& factors, Residuals evaluate,
                 double* start, double longest_step, double tolerance, int most_iterations,
                 Interrupt& interrupt) {
  if (factors.block() != markets.block()) {
    throw std::invalid_argument("the factors belong to an economy with other groups");
  }
  const size_t size = markets.dates() * markets.block();
  Values point(start, start + size), accepted, step(size);
  Anderson anderson;
  Progress progress{0, kInfinity};
  for (int idle = 0; idle < kPatience; ++progress.iterations) {
    interrupt.poll();
    evaluate(point.data(), step.data());
    const double residual = largest(step);
    ++idle;
    if (residual < progress.residual) {
      if (residual < 0.9 * progress.residual) idle = 0;
      progress.residual = residual;
      std::ranges::copy(point, start);
    }
    if (residual <= tolerance || progress.residual == kInfinity ||
        progress.iterations >= most_iterations) {
      break;
    }
    if (residual > kSetback * progress.residual) {
      for (size_t i = 0; i < size; ++i) point[i] += 0.7 * (accepted[i] - point[i]);
      anderson.forget();
      continue;
    }
    accepted = point;
    factors.solve(step.data(), markets.dates());
    for (double& value : step) value = -value;
    anderson.accelerate(point, step);
    const double length = largest(step);
    if (length == kInfinity) break;
    const double share = length > longest_step ? longest_step / length : 1;
    for (size_t i = 0; i < size; ++i) point[i] += share * step[i];
  }
  if (progress.residual > tolerance) evaluate(start, step.data());
  return progress;
}

BandRows jacobian(Markets& markets, bool stationary, Interrupt& interrupt) {
  const size_t dates = markets.dates(), block = markets.block(), reach = markets.ages();
  const size_t period = 2 * reach + 1;
  if (stationary && dates != period) {
    throw std::invalid_argument("a stationary Jacobian needs 2 ages + 1 dates");
  }
  BandRows matrix(block, reach, dates);
  Values direction(dates * block), response(dates * block);
  // Dates a whole band apart touch no common row, so they share one derivative.
  for (size_t first = 0; first < (stationary ? reach + 1 : std::min(period, dates)); ++first) {
    for (size_t column = 0; column < block; ++column) {
      interrupt.poll();
      std::ranges::fill(direction, 0.0);
      for (size_t date = first; date < dates; date += period) direction[date * block + column] = 1;
      markets.differentiate(direction.data(), nullptr, response.data());
      for (size_t date = first; date < dates; date += period) {
        for (size_t row = date - std::min(date, reach); row <= date + reach && row < dates; ++row) {
          std::copy_n(&response[row * block], block,
                      matrix.at(row, date + reach - row) + column * matrix.height());
        }
      }
    }
  }
  if (stationary) {
    // Nobody alive at date 0 sees date `reach`, so later columns are that one shifted.
    for (size_t row = 1; row < dates; ++row) {
      for (size_t offset = period - row; offset < period; ++offset) {
        std::copy_n(matrix.at(2 * reach - offset, offset), block * matrix.height(),
                    matrix.at(row, offset));
      }
    }
  }
  return matrix;
}

}  // namespace

std::unique_ptr<BandFactors> factor_jacobian(Markets& markets, bool stationary,
                                             Interrupt& interrupt) {
  return std::make_unique<BandFactors>(jacobian(markets, stationary, interrupt), stationary,
                                       interrupt);
}

Progress clear_markets(Markets& markets, const BandFactors& factors, double* unknowns,
                       double tolerance, int most_iterations, Interrupt& interrupt) {
  const auto evaluate = [&](const double* point, double* residuals) {
    markets.evaluate(point, residuals, false);
  };
  return iterate(markets, factors, evaluate, unknowns, 1.0, tolerance, most_iterations, interrupt);
}

Progress respond(Markets& markets, const BandFactors& factors, const double* productivity,
                 double* changes, double tolerance, int most_iterations, Interrupt& interrupt) {
  const auto evaluate = [&](const double* point, double* residuals) {
    markets.differentiate(point, productivity, residuals);
  };
  return iterate(markets, factors, evaluate, changes, kInfinity, tolerance, most_iterations,
                 interrupt);
}

}  // namespace sc::olg

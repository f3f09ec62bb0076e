// Fitting a family of paths to data, as a least-squares problem.
#pragma once

#include <cmath>
#include <numeric>
#include <stdexcept>

#include "sc_core/estimation/criterion.hpp"
#include "sc_core/estimation/least_squares.hpp"
#include "sc_core/estimation/path_family.hpp"

namespace sc {

// Starts at the family's point, and leaves the family at the last point that was accepted.
class PathFit final : public LeastSquaresProblem {
 public:
  PathFit(PathFamily& family, const Criterion& criterion, Interrupt& interrupt)
      : family_(family),
        criterion_(criterion),
        interrupt_(interrupt),
        residuals_(criterion.size()),
        jacobian_(family.point().shown_slopes.size()) {
    if (criterion.size() != family.point().shown.size()) {
      throw std::invalid_argument("the data and the model's series differ in size");
    }
  }

  double sum_of_squares(const std::vector<double>& x) override {
    moved_ = x != family_.point().x;
    if (moved_ && !family_.attempt(x, interrupt_)) return std::nan("");
    const auto& shown = moved_ ? family_.attempted_series() : family_.point().shown;
    criterion_.residuals(shown.data(), residuals_.data());
    return dot(residuals_.data(), residuals_.data());
  }

  bool normal_equations(std::vector<double>& hessian, std::vector<double>& gradient,
                        std::vector<double>& lagged) override {
    if (moved_ && !family_.accept(interrupt_)) return false;
    const PathFamily::Point& point = family_.point();
    const std::size_t n = gradient.size(), size = residuals_.size();
    for (std::size_t i = 0; i < n; ++i) {
      double* const column = &jacobian_[i * size];
      lagged[i] = dot(column, residuals_.data());
      criterion_.slopes(point.shown.data(), &point.shown_slopes[i * size], column);
      gradient[i] = dot(column, residuals_.data());
      if (!std::isfinite(gradient[i])) return false;
      for (std::size_t j = 0; j <= i; ++j) {
        hessian[i * n + j] = hessian[j * n + i] = dot(column, &jacobian_[j * size]);
      }
    }
    return true;
  }

 private:
  double dot(const double* a, const double* b) const {
    return std::transform_reduce(a, a + residuals_.size(), b, 0.0);
  }

  PathFamily& family_;
  const Criterion& criterion_;
  Interrupt& interrupt_;
  std::vector<double> residuals_, jacobian_;
  bool moved_ = false;
};

}  // namespace sc

// What is minimised: the weighted gaps between data and a model's series, cleared of first-order
// autocorrelation. With e = data - fitted and d the periods since the series was last observed,
//
//     r(t) = weight * (e(t) - rho^d e(t - d)) * sqrt((1 - rho^2) / (1 - rho^(2d)))
//
// A series' first observation gives weight * e * sqrt(1 - rho^2) (Prais-Winsten) or nothing
// (Cochrane-Orcutt). All arrays are series x periods, row-major; missing observations give r = 0.
#pragma once

#include <cstddef>
#include <vector>

namespace sc {

// How a model's series is moved to pass through its first observation.
enum class Anchor { none, ratio, difference };

class Criterion {
 public:
  // NaN in `data` is a missing value. Throws std::invalid_argument if the sizes disagree.
  Criterion(std::vector<double> data, std::vector<double> weights, std::vector<Anchor> anchors);

  std::size_t series() const { return weights_.size(); }
  std::size_t size() const { return data_.size(); }
  const std::vector<double>& rho() const { return rho_; }
  const std::vector<double>& weights() const { return weights_; }

  // Sets each rho, within +-0.99, from the errors at these values of the model's series. With
  // `reweight`, each weight becomes the inverse of its series' innovations' standard deviation.
  void enter_second_stage(const double* values, bool keep_first, bool reweight);

  void fitted(const double* values, double* result) const;
  void residuals(const double* values, double* result) const;
  // The derivative of the residuals, given that of the values.
  void slopes(const double* values, const double* value_slopes, double* result) const;

 private:
  void plan_filter(bool keep_first);
  void filter(double* errors) const;

  std::vector<double> data_, weights_, rho_;
  std::vector<Anchor> anchors_;
  std::size_t periods_;
  std::vector<std::size_t> first_;  // The position of each series' first observation.
  // r(t) = own * e(t) - earlier * e(previous(t)).
  std::vector<double> own_, earlier_;
  std::vector<std::size_t> previous_;
};

}  // namespace sc

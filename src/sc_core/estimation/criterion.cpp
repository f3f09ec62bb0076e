#include "sc_core/estimation/criterion.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace sc {
namespace {

constexpr double kLargestRho = 0.99;

}  // namespace

Criterion::Criterion(std::vector<double> data, std::vector<double> weights,
                     std::vector<Anchor> anchors)
    : data_(std::move(data)),
      weights_(std::move(weights)),
      rho_(weights_.size()),
      anchors_(std::move(anchors)),
      periods_(weights_.empty() ? 0 : data_.size() / weights_.size()),
      own_(size()),
      earlier_(size()),
      previous_(size()) {
  if (periods_ == 0 || periods_ * series() != size() || anchors_.size() != series()) {
    throw std::invalid_argument("data, weights and anchors disagree in size");
  }
  for (auto row = data_.begin(); row != data_.end(); row += periods_) {
    const auto found = std::find_if(row, row + periods_, [](double x) { return !std::isnan(x); });
    if (found == row + periods_) throw std::invalid_argument("a series has no observation");
    first_.push_back(found - data_.begin());
  }
  plan_filter(true);
}

void Criterion::plan_filter(bool keep_first) {
  for (std::size_t s = 0; s < series(); ++s) {
    const double rho = rho_[s];
    std::size_t last = first_[s];
    own_[last] = keep_first ? weights_[s] * std::sqrt(1 - rho * rho) : 0;
    previous_[last] = last;
    for (std::size_t at = last + 1; at < (s + 1) * periods_; ++at) {
      if (std::isnan(data_[at])) continue;
      const double decay = at == last + 1 ? rho : std::pow(rho, static_cast<double>(at - last));
      own_[at] = weights_[s] * std::sqrt((1 - rho * rho) / (1 - decay * decay));
      earlier_[at] = own_[at] * decay;
      previous_[at] = std::exchange(last, at);
    }
  }
}

void Criterion::enter_second_stage(const double* values, bool keep_first, bool reweight) {
  std::vector<double> errors(size());
  fitted(values, errors.data());
  for (std::size_t at = 0; at < size(); ++at) errors[at] = data_[at] - errors[at];
  for (std::size_t s = 0; s < series(); ++s) {
    double cross = 0, lagged = 0, current = 0, pairs = 0;
    for (std::size_t at = s * periods_ + 1; at < (s + 1) * periods_; ++at) {
      if (std::isnan(errors[at] + errors[at - 1])) continue;
      cross += errors[at] * errors[at - 1];
      lagged += errors[at - 1] * errors[at - 1];
      current += errors[at] * errors[at];
      ++pairs;
    }
    const double rho = lagged > 0 ? std::clamp(cross / lagged, -kLargestRho, kLargestRho) : 0;
    const double squares = current - 2 * rho * cross + rho * rho * lagged;
    rho_[s] = rho;
    if (reweight && squares > 0 && weights_[s] != 0) weights_[s] = std::sqrt(pairs / squares);
  }
  plan_filter(keep_first);
}

void Criterion::fitted(const double* values, double* result) const {
  for (std::size_t s = 0; s < series(); ++s) {
    const std::size_t first = first_[s];
    const double factor = anchors_[s] == Anchor::ratio ? data_[first] / values[first] : 1;
    const double shift = anchors_[s] == Anchor::difference ? data_[first] - values[first] : 0;
    for (std::size_t at = s * periods_; at < (s + 1) * periods_; ++at) {
      result[at] = values[at] * factor + shift;
    }
  }
}

void Criterion::filter(double* errors) const {
  for (std::size_t at = size(); at-- > 0;) {
    errors[at] = own_[at] == 0 ? 0 : own_[at] * errors[at] - earlier_[at] * errors[previous_[at]];
  }
}

void Criterion::residuals(const double* values, double* result) const {
  fitted(values, result);
  for (std::size_t at = 0; at < size(); ++at) result[at] = data_[at] - result[at];
  filter(result);
}

void Criterion::slopes(const double* values, const double* value_slopes, double* result) const {
  for (std::size_t s = 0; s < series(); ++s) {
    const std::size_t first = first_[s];
    const bool ratio = anchors_[s] == Anchor::ratio;
    const double factor = ratio ? data_[first] / values[first] : 1;
    const double relative = ratio ? value_slopes[first] / values[first] : 0;
    const double shift = anchors_[s] == Anchor::difference ? value_slopes[first] : 0;
    for (std::size_t at = s * periods_; at < (s + 1) * periods_; ++at) {
      result[at] = shift - factor * (value_slopes[at] - relative * values[at]);
    }
  }
  filter(result);
}

}  // namespace sc

#include "sc_core/simulation/warm_start.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "sc_core/linalg/dense.hpp"

namespace sc::simulation {
namespace {

constexpr std::size_t kMostCauses = 32;  // With more, the fit would take too long to learn.
constexpr double kRidge = 1e-4;          // For causes that move together.
constexpr double kMostLeverage = 25;
constexpr double kLeastRatio = 0.25;  // Keeps a positive variable positive.

void add_multiple(double* __restrict sum, double factor, const double* row, std::size_t count) {
  for (std::size_t t = 0; t < count; ++t) sum[t] += factor * row[t];
}

}  // namespace

WarmStart::WarmStart(std::vector<bool> positive, std::size_t horizon, std::size_t causes)
    : positive_(std::move(positive)),
      horizon_(horizon),
      causes_(causes <= kMostCauses ? causes : 0),
      slopes_(positive_.size() * causes_, horizon, 0),
      moments_(causes_ * causes_),
      gain_(causes_),
      row_(horizon) {}

void WarmStart::forget() {
  std::ranges::fill(moments_, 0.0);
  std::fill_n(slopes_[0], positive_.size() * causes_ * slopes_.stride(), 0.0);
}

bool WarmStart::weigh(const double* news) {
  system_ = moments_;
  system_.insert(system_.end(), news, news + causes_);
  for (std::size_t cause = 0; cause < causes_; ++cause) {
    double& diagonal = system_[cause * (causes_ + 1)];
    diagonal = diagonal > 0 ? diagonal * (1 + kRidge) : 1;
  }
  if (!gauss_jordan(system_.data(), causes_, causes_ + 1)) return false;
  std::copy_n(system_.data() + moments_.size(), causes_, gain_.begin());
  return true;
}

bool WarmStart::knows(const double* news) {
  if (!weigh(news)) return false;
  const double leverage = std::inner_product(gain_.begin(), gain_.end(), news, 0.0);
  return leverage > 0 && leverage <= kMostLeverage;
}

void WarmStart::predict(std::size_t variable, const double* news, double* plan) {
  double* const move = positive_[variable] ? row_.data() : plan;
  if (positive_[variable]) std::ranges::fill(row_, 1.0);
  for (std::size_t cause = 0; cause < causes_; ++cause) {
    add_multiple(move, news[cause], slopes(variable, cause), horizon_);
  }
  if (!positive_[variable]) return;
  for (std::size_t t = 0; t < horizon_; ++t) plan[t] *= std::max(move[t], kLeastRatio);
}

void WarmStart::observe(const double* news) {
  const double memory = 1 - 1 / (2.0 + 3.0 * causes_);
  observed_.assign(news, news + causes_);
  for (std::size_t at = 0; at < moments_.size(); ++at) {
    moments_[at] = memory * moments_[at] + news[at / causes_] * news[at % causes_];
  }
  if (!weigh(news)) std::ranges::fill(gain_, 0.0);
}

void WarmStart::learn(std::size_t variable, const double* before, const double* after) {
  double* __restrict const missed = row_.data();
  for (std::size_t t = 0; t < horizon_; ++t) missed[t] = after[t] - before[t];
  if (positive_[variable]) {
    for (std::size_t t = 0; t < horizon_; ++t) missed[t] /= before[t];
  }
  for (std::size_t cause = 0; cause < causes_; ++cause) {
    add_multiple(missed, -observed_[cause], slopes(variable, cause), horizon_);
  }
  for (std::size_t cause = 0; cause < causes_; ++cause) {
    add_multiple(slopes(variable, cause), gain_[cause], missed, horizon_);
  }
}

}  // namespace sc::simulation

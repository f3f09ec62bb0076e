#include "sc_core/simulation/warm_start.hpp"

#include <algorithm>
#include <utility>

#include "sc_core/linalg/dense.hpp"

namespace sc::simulation {
namespace {

constexpr std::size_t kMostCauses = 32;  // With more, the fit would take too long to learn.
constexpr double kRidge = 1e-4;          // For causes that move together.
constexpr double kMostLeverage = 25;

}  // namespace

WarmStart::WarmStart(std::vector<bool> positive, std::size_t horizon, std::size_t width,
                     std::size_t causes)
    : positive_(std::move(positive)),
      horizon_(horizon),
      width_(width),
      causes_(causes <= kMostCauses ? causes : 0),
      slopes_(positive_.size() * causes_, horizon * width, 0),
      news_(causes_, kMaxLanes, 0),
      trusted_news_(causes_, kMaxLanes, 0),
      gains_(causes_, kMaxLanes, 0),
      adopting_(1, kMaxLanes, 0),
      moments_(width * causes_ * causes_),
      system_(causes_ * (causes_ + 1)) {}

void WarmStart::forget(std::size_t lane) {
  std::fill_n(moments(lane), causes_ * causes_, 0.0);
  for (std::size_t row = 0; row < positive_.size() * causes_; ++row) {
    for (std::size_t j = lane; j < padded(horizon_ * width_); j += width_) slopes_[row][j] = 0;
  }
}

void WarmStart::put(double* vector, std::size_t lane, double value) const {
  std::fill_n(vector + lane, width_ == 1 ? kMaxLanes : 1, value);
}

const double* WarmStart::weigh(std::size_t lane) {
  double* const right = std::copy_n(moments(lane), causes_ * causes_, system_.data());
  for (std::size_t cause = 0; cause < causes_; ++cause) {
    double& diagonal = system_[cause * (causes_ + 1)];
    diagonal = diagonal > 0 ? diagonal * (1 + kRidge) : 1;
    right[cause] = news_[cause][lane];
  }
  return gauss_jordan(system_.data(), causes_, causes_ + 1) ? right : nullptr;
}

void WarmStart::hear(Lanes lanes, const double* news) {
  for (const std::size_t lane : lanes) {
    for (std::size_t cause = 0; cause < causes_; ++cause) {
      put(news_[cause], lane, news[cause * width_ + lane]);
    }
    const double* const weights = weigh(lane);
    double leverage = 0;
    for (std::size_t cause = 0; cause < causes_ && weights; ++cause) {
      leverage += weights[cause] * news_[cause][lane];
    }
    const bool trusted = weights && leverage <= kMostLeverage;
    for (std::size_t cause = 0; cause < causes_; ++cause) {
      put(trusted_news_[cause], lane, trusted ? news_[cause][lane] : 0);
    }
  }
}

void WarmStart::remember(Lanes lanes) {
  const double memory = 1 - 1 / (2.0 + 3.0 * causes_);
  std::fill_n(adopting_[0], kMaxLanes, 0.0);
  for (const std::size_t lane : lanes) {
    put(adopting_[0], lane, 1);
    double* moment = moments(lane);
    for (std::size_t a = 0; a < causes_; ++a) {
      for (std::size_t b = 0; b < causes_; ++b, ++moment) {
        *moment = memory * *moment + news_[a][lane] * news_[b][lane];
      }
    }
    const double* const weights = weigh(lane);
    for (std::size_t cause = 0; cause < causes_; ++cause) {
      put(gains_[cause], lane, weights ? weights[cause] : 0);
    }
  }
}

MoveFit WarmStart::fit(std::size_t variable, const Table& news) {
  return {.slopes = slopes_[variable * causes_],
          .news = news[0],
          .gains = gains_[0],
          .causes = causes_,
          .columns = horizon_ * width_,
          .slope_stride = slopes_.stride(),
          .vector_stride = news.stride(),
          .relative = positive_[variable]};
}

void WarmStart::predict(std::size_t variable, const double* plan, double* result) {
  SC_IN_LANES(predict_move)(fit(variable, trusted_news_), plan, result);
}

void WarmStart::adopt(std::size_t variable, double* plan, const double* solved) {
  SC_IN_LANES(adopt_move)(fit(variable, news_), adopting_[0], plan, solved);
}

}  // namespace sc::simulation

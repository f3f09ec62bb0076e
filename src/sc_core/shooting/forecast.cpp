#include "sc_core/shooting/forecast.hpp"

#include <algorithm>

namespace sc::shooting {
namespace {

constexpr std::size_t kLast = kTrials - 1;
constexpr std::size_t kMostNodes = 5, kMostDifferences = 6;
// Of two neighbours' distances from the centre. A march stops waiting for a trial to break down if
// it is some hundred times nearer the answer than the last that did.
constexpr double kWidestRatio = 20;

// The power of three values that is linear in their places; NaN unless it is within 8 times of 1.
double straightening_power(const double* places, const double* logs) {
  const double wanted = (places[2] - places[1]) / (places[1] - places[0]);
  const auto too_high = [&](double power) {
    const double above = std::exp(power * (logs[2] - logs[1])) - 1;
    return above > wanted * (1 - std::exp(power * (logs[0] - logs[1])));
  };
  double low = 0.125, high = 8;
  if (too_high(low) || !too_high(high)) return NAN;
  while (high > 1.0002 * low) {
    const double middle = std::sqrt(low * high);
    (too_high(middle) ? high : low) = middle;
  }
  return low;
}

}  // namespace

Forecast forecast_zero(const ByTrial& weights, const ByTrial& values, std::size_t low) {
  const double width = weights[low + 1] - weights[low], rise = values[low + 1] - values[low];
  if (!std::isfinite(rise) || rise == 0) return {};
  // Neville's scheme: `row[i]` interpolates the nodes from the i-th to the newest.
  double nodes[kMostNodes] = {values[low], values[low + 1]};
  double row[kMostNodes] = {-values[low] / rise, 1};
  Forecast best{row[0], 0.25};
  std::size_t first = low, last = low + 1;
  for (std::size_t count = 2; count < kMostNodes; ++count) {
    const bool below = first > 0 && (values[first] - values[first - 1]) * rise > 0;
    const bool above = last < kLast && (values[last + 1] - values[last]) * rise > 0;
    if (!below && !above) break;
    const bool down = below && (!above || std::abs(values[first - 1]) < std::abs(values[last + 1]));
    const std::size_t trial = down ? --first : ++last;
    nodes[count] = values[trial];
    row[count] = (weights[trial] - weights[low]) / width;
    for (std::size_t i = count; i-- > 0;) {
      row[i] += (row[i + 1] - row[i]) * nodes[i] / (nodes[i] - nodes[count]);
    }
    const double change = std::abs(row[0] - best.weight);
    if (!(change < best.error)) break;
    best = {row[0], change};
  }
  return best;
}

Forecast forecast_zero_from_side(const ByTrial& weights, const ByTrial& values, std::size_t low,
                                 int side) {
  constexpr std::size_t kNodes = 4;
  const std::size_t nearest = low + (side > 0);
  if ((side > 0 ? kLast - nearest : nearest) + 1 < kNodes) return {};
  double places[kNodes], logs[kNodes];
  for (std::size_t i = 0, trial = nearest; i < kNodes; ++i, trial += side) {
    places[i] = (weights[trial] - weights[low]) / (weights[low + 1] - weights[low]);
    logs[i] = std::log(values[trial] / values[nearest]);
    if (i > 0 && !(logs[i] > logs[i - 1])) return {};
  }
  const auto distance = [&](std::size_t first) {
    const double power = straightening_power(places + first, logs + first);
    return (places[1] - places[0]) / std::expm1(power * logs[1]);
  };
  // The power drifts from node to node, and goes on drifting towards the answer.
  const double best = distance(0), error = 2 * std::abs(best - distance(1)) + std::abs(best) / 20;
  return std::isfinite(error) ? Forecast{places[0] - best, error} : Forecast{};
}

Forecast forecast_saddle_path(const ByTrial& weights, std::span<ByTrial> samples, std::size_t low) {
  // Early dates suffer from the drift and late ones from curvature. The best date and order of
  // difference is the one whose neighbours agree with it most.
  Forecast best;
  for (std::size_t order = 1; order <= kMostDifferences && order + 1 < samples.size(); ++order) {
    for (std::size_t i = 0; i + order < samples.size(); ++i) {
      for (std::size_t j = 0; j < kTrials; ++j) samples[i][j] -= samples[i + 1][j];
    }
    double earlier = NAN;
    for (std::size_t i = samples.size() - order; i-- > 0;) {
      const Forecast zero = forecast_zero(weights, samples[i], low);
      const double error = zero.error + std::abs(zero.weight - earlier);
      if (error < best.error) best = {zero.weight, error};
      earlier = zero.weight;
    }
  }
  return best;
}

ByTrial evenly(double from, double to) {
  ByTrial weights;
  for (std::size_t j = 0; j < kTrials; ++j) weights[j] = from + (to - from) * double(j) / kLast;
  return weights;
}

ByTrial crowded(double from, double to, double centre, double spacing) {
  constexpr std::size_t kHalf = kTrials / 2;
  ByTrial weights{from};
  weights[kLast] = to;
  for (std::size_t k = kHalf - 1; k-- > 0;) {
    const double share = double(k) / (kHalf - 1);
    const auto towards = [&](double end, double next) {
      const double even = std::abs(end - centre) / (kHalf - 0.5);
      const double squeeze = std::pow(std::min(spacing / even, 1.0), 1 - share * share * share);
      const double least = std::abs(next - centre) / kWidestRatio;
      return centre +
             std::copysign(std::max((double(k) + 0.5) * even * squeeze, least), end - centre);
    };
    weights[kHalf - 1 - k] = towards(from, weights[kHalf - 2 - k]);
    weights[kHalf + k] = towards(to, weights[kHalf + k + 1]);
  }
  return weights;
}

}  // namespace sc::shooting

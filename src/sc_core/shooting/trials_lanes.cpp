#include "sc_core/lanes/vector.hpp"
#include "sc_core/shooting/trials.hpp"

namespace sc::SC_LANES {

using shooting::kTrials;

void shooting_allow_errors(const double* values, shooting::Trials alive, double least,
                           double* errors) {
  double padded[kTrials + 2] = {};
  for (std::size_t j = 0; j < kTrials; j += kLanes) store(padded + 1 + j, load(values + j));
  for (std::size_t j = 0; j < kTrials; j += kLanes) {
    const Vector own = load(values + j), size = xsimd::abs(own);
    const auto distance = [&](shooting::Trials counted, const double* others) {
      const Mask both = Mask::from_mask((alive & counted) >> j & ((1u << kLanes) - 1));
      return xsimd::select(both, xsimd::abs(load(others + j) - own), size);
    };
    const Vector gap =
        xsimd::min(distance(alive << 1, padded), distance(alive >> 1, padded + 2)) / size;
    store(errors + j,
          xsimd::select(gap > 1e-5, 1e-3 * xsimd::min(gap, Vector(1.0)), Vector(least)));
  }
}

shooting::Trials shooting_trials_below(const double* values, double bound, const double* factors) {
  shooting::Trials trials = 0;
  for (std::size_t j = 0; j < kTrials; j += kLanes) {
    const Mask low = load(values + j) < (factors ? bound * load(factors + j) : Vector(bound));
    trials |= static_cast<shooting::Trials>(low.mask()) << j;
  }
  return trials;
}

shooting::Trials shooting_valid_trials(const double* points, const unsigned char* positive,
                                       std::size_t rows, shooting::Trials among) {
  constexpr double kLeast[] = {-1e300, 1e-300};
  Mask valid[kTrials / kLanes];
  for (Mask& mask : valid) mask = Mask(true);
  for (std::size_t row = 0; row < rows; ++row) {
    const Vector least(kLeast[positive[row] != 0]);
    for (std::size_t i = 0; i < kTrials / kLanes; ++i) {
      const Vector x = load(points + row * kTrials + i * kLanes);
      valid[i] = valid[i] & ((x < 1e300) & (x > least));
    }
  }
  shooting::Trials trials = 0;
  for (std::size_t i = 0; i < kTrials / kLanes; ++i)
    trials |= static_cast<shooting::Trials>(valid[i].mask()) << i * kLanes;
  return trials & among;
}

void shooting_fill_dead_trials(double* points, std::size_t rows, shooting::Trials alive,
                               shooting::Trials among) {
  if (!alive) return;
  const double* source = points + __builtin_ctz(alive);
  for (std::size_t lane = 0; lane < kTrials; lane += kLanes) {
    const auto bits = (among & ~alive) >> lane & ((1u << kLanes) - 1);
    if (!bits) continue;
    const Mask dead = Mask::from_mask(bits);
    for (std::size_t row = 0; row < rows; ++row) {
      double* const values = points + row * kTrials + lane;
      store(values, xsimd::select(dead, Vector(source[row * kTrials]), load(values)));
    }
  }
}

void shooting_interpolate(double low, double change, const double* weights, double* result) {
  for (std::size_t j = 0; j < kTrials; j += kLanes)
    store(result + j, low + load(weights + j) * change);
}

void shooting_extrapolate(const double* last, const double* second, const double* third,
                          double* result) {
  for (std::size_t j = 0; j < kTrials; j += kLanes) {
    const Vector now = load(last + j), next = 3.0 * (now - load(second + j)) + load(third + j);
    store(result + j, xsimd::min(xsimd::max(next, 0.5 * now), 2.0 * now));
  }
}

}  // namespace sc::SC_LANES

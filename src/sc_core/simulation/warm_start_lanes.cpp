#include "sc_core/lanes/vector.hpp"
#include "sc_core/simulation/warm_start_kernels.hpp"

namespace sc::SC_LANES {
namespace {

constexpr double kLargestFall = 0.75;  // Keeps a positive variable positive.

Vector fitted(const simulation::MoveFit& fit, std::size_t column) {
  Vector sum(0.0);
  for (std::size_t cause = 0; cause < fit.causes; ++cause) {
    sum = xsimd::fma(load(fit.news + cause * fit.vector_stride),
                     load(fit.slopes + cause * fit.slope_stride + column), sum);
  }
  return sum;
}

}  // namespace

[[gnu::flatten]] void predict_move(const simulation::MoveFit& given, const double* plan,
                                   double* result) {
  const simulation::MoveFit fit = given;  // A copy that the stores cannot touch.
  for (std::size_t j = 0; j < fit.columns; j += kLanes) {
    const Vector old = load(plan + j), move = fitted(fit, j);
    store(result + j, old + (fit.relative ? old * xsimd::max(move, Vector(-kLargestFall)) : move));
  }
}

[[gnu::flatten]] void adopt_move(const simulation::MoveFit& given, const double* adopting,
                                 double* plan, const double* solved) {
  const simulation::MoveFit fit = given;
  const Mask taken = load(adopting) != 0.0;
  for (std::size_t j = 0; j < fit.columns; j += kLanes) {
    const Vector old = load(plan + j), now = xsimd::select(taken, load(solved + j), old);
    const Vector move = fit.relative ? (now - old) / old : now - old;
    const Vector missed = xsimd::select(taken, move - fitted(fit, j), Vector(0.0));
    for (std::size_t cause = 0; cause < fit.causes; ++cause) {
      double* const slope = fit.slopes + cause * fit.slope_stride + j;
      store(slope, xsimd::fma(load(fit.gains + cause * fit.vector_stride), missed, load(slope)));
    }
    store(plan + j, now);
  }
}

}  // namespace sc::SC_LANES

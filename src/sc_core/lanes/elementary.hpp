// exp, log and pow in lanes, within one unit in the last place for exp and log. They take about
// half the time of xsimd's, whose log is also wrong for subnormal numbers. Arguments outside the
// usual range go to the C library, so a lane's result never depends on its neighbours.
#pragma once

#include <math.h>

#include "sc_core/lanes/formulas.hpp"
#include "sc_core/lanes/vector.hpp"

namespace sc::SC_LANES {

using formulas::kLargestExponent;
using formulas::ordinary_exp;
using formulas::ordinary_log;

// Replaces the `special` lanes of `usual` by a scalar function's values.
[[gnu::noinline, gnu::cold]] inline Vector patch(Vector usual, Mask special,
                                                 double (*function)(double, double), Vector a,
                                                 Vector b) {
  double result[kLanes], first[kLanes], second[kLanes];
  store(result, usual), store(first, a), store(second, b);
  const auto bits = special.mask();
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    if (bits >> lane & 1) result[lane] = function(first[lane], second[lane]);
  }
  return load(result);
}

inline Mask is_normal_positive(Vector x) {
  return (x >= formulas::kLeastNormal) & (x <= formulas::kMostNormal);
}

[[gnu::always_inline]] inline Vector exponential(Vector a) {
  const Vector usual = ordinary_exp(a);
  const Mask ordinary = xsimd::abs(a) <= kLargestExponent;
  if (xsimd::all(ordinary)) return usual;
  return patch(usual, ~ordinary, [](double x, double) { return ::exp(x); }, a, a);
}

[[gnu::always_inline]] inline Vector logarithm(Vector a) {
  const Vector usual = ordinary_log(a);
  const Mask ordinary = is_normal_positive(a);
  if (xsimd::all(ordinary)) return usual;
  return patch(usual, ~ordinary, [](double x, double) { return ::log(x); }, a, a);
}

// Its relative error is up to 2 + 1.5 |b log(a)| times the machine epsilon.
[[gnu::always_inline]] inline Vector power(Vector a, Vector b) {
  const Vector exponent = b * ordinary_log(a), usual = ordinary_exp(exponent);
  const Mask ordinary = is_normal_positive(a) & (xsimd::abs(exponent) <= kLargestExponent);
  if (xsimd::all(ordinary)) return usual;
  return patch(usual, ~ordinary, [](double x, double y) { return ::pow(x, y); }, a, b);
}

}  // namespace sc::SC_LANES

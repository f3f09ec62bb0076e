// exp, log and pow in lanes, within one unit in the last place for exp and log. They take about
// half the time of xsimd's, whose log is also wrong for subnormal numbers. Arguments outside the
// usual range go to the C library, so a lane's result never depends on its neighbours.
#pragma once

#include <math.h>

#include <cstdint>

#include "sc_core/lanes/vector.hpp"

namespace sc::SC_LANES {

using Bits = xsimd::batch<std::uint64_t>;

inline Bits bits_of(Vector value) { return xsimd::bitwise_cast<std::uint64_t>(value); }
inline Vector from_bits(Bits bits) { return xsimd::bitwise_cast<double>(bits); }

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

// The first part has 32 bits, so that its product with an exponent is exact.
inline constexpr double kLog2High = 0x1.62e42feep-1, kLog2Low = 0x1.a39ef35793c76p-33;
inline constexpr double kLargestExponent = 708;

// exp(x) = 2^n exp(r), with |r| <= log(2) / 2. The polynomial is a Chebyshev fit.
[[gnu::always_inline]] inline Vector ordinary_exp(Vector x) {
  const Vector rounder(0x1.8p52);  // Adding it leaves the nearest integer in the lowest bits.
  const Vector shifted = xsimd::fma(x, Vector(1.4426950408889634), rounder), n = shifted - rounder;
  const Vector r = xsimd::fnma(n, Vector(kLog2Low), xsimd::fnma(n, Vector(kLog2High), x));
  const Vector square = r * r;
  const auto pair = [&](double slope, double level) {
    return xsimd::fma(Vector(slope), r, Vector(level));
  };
  Vector sum = pair(2.5100472505694996e-08, 2.7620201591031547e-07);
  sum = xsimd::fma(sum, square, pair(2.7557268276905696e-06, 2.4801521057868204e-05));
  sum = xsimd::fma(sum, square, pair(0.00019841269863171557, 0.0013888888917367081));
  sum = xsimd::fma(sum, square, pair(0.008333333333330039, 0.041666666666623824));
  sum = xsimd::fma(sum, square, pair(0.16666666666666669, 0.5000000000000001));
  return from_bits(bits_of(xsimd::fma(sum, square, r) + 1.0) + (bits_of(shifted) << 52));
}

// log(x) = n log(2) + 2 atanh(f / (2 + f)), with x = 2^n (1 + f) and 1 + f within sqrt(2) of 1.
[[gnu::always_inline]] inline Vector ordinary_log(Vector x) {
  const Bits one = bits_of(Vector(1.0)), low = bits_of(Vector(0.7071067811865476));
  const Bits biased = (bits_of(x) + (one - low)) >> 52;
  const Vector n = from_bits(biased | bits_of(Vector(0x1p52))) - (0x1p52 + 1023);
  const Vector f = from_bits(bits_of(x) - (biased << 52) + one) - 1.0;
  const Vector s = f / (2.0 + f), z = s * s, square = z * z;
  const auto pair = [&](double slope, double level) {
    return xsimd::fma(Vector(slope), z, Vector(level));
  };
  Vector sum = xsimd::fma(Vector(0.14617807153417325), square,
                          pair(0.15331611722055008, 0.1818289243253687));
  sum = xsimd::fma(sum, square, pair(0.22222211089379496, 0.28571428626253836));
  sum = xsimd::fma(sum, square, pair(0.3999999999989889, 0.666666666666667));
  const Vector correction = xsimd::fms(s, xsimd::fnma(z, sum, f), n * kLog2Low);
  return xsimd::fma(n, Vector(kLog2High), f - correction);
}

inline Mask is_normal_positive(Vector x) { return (x >= 0x1p-1022) & (x <= 0x1p1023); }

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

// exp and log for arguments in the usual range, within one unit in the last place. `V` is a vector
// of doubles, or the symbol with which native/ records arithmetic, so that both give the same bits.
#pragma once

#include <cstdint>

namespace sc::formulas {

template <class V>
[[gnu::always_inline]] inline auto bits_of(V value) {
  return bitwise_cast<std::uint64_t>(value);
}

template <class Bits>
[[gnu::always_inline]] inline auto from_bits(Bits bits) {
  return bitwise_cast<double>(bits);
}

// xsimd's own negation loses the sign of zero on some instruction sets.
template <class V>
[[gnu::always_inline]] inline V negated(V value) {
  return value ^ V(-0.0);
}

// The first part has 32 bits, so that its product with an exponent is exact.
inline constexpr double kLog2High = 0x1.62e42feep-1, kLog2Low = 0x1.a39ef35793c76p-33;
// The usual range: of exp's argument in size, and of log's.
inline constexpr double kLargestExponent = 708, kLeastNormal = 0x1p-1022, kMostNormal = 0x1p1023;

// exp(x) = 2^n exp(r), with |r| <= log(2) / 2. The polynomial is a Chebyshev fit.
template <class V>
[[gnu::always_inline]] inline V ordinary_exp(V x) {
  const V rounder(0x1.8p52);  // Adding it leaves the nearest integer in the lowest bits.
  const V shifted = fma(x, V(1.4426950408889634), rounder), n = shifted - rounder;
  const V r = fma(n, V(-kLog2Low), fma(n, V(-kLog2High), x));
  const V square = r * r;
  const auto pair = [&](double slope, double level) { return fma(V(slope), r, V(level)); };
  V sum = pair(2.5100472505694996e-08, 2.7620201591031547e-07);
  sum = fma(sum, square, pair(2.7557268276905696e-06, 2.4801521057868204e-05));
  sum = fma(sum, square, pair(0.00019841269863171557, 0.0013888888917367081));
  sum = fma(sum, square, pair(0.008333333333330039, 0.041666666666623824));
  sum = fma(sum, square, pair(0.16666666666666669, 0.5000000000000001));
  return from_bits(bits_of(fma(sum, square, r) + V(1.0)) + (bits_of(shifted) << 52));
}

// log(x) = n log(2) + 2 atanh(f / (2 + f)), with x = 2^n (1 + f) and 1 + f within sqrt(2) of 1.
template <class V>
[[gnu::always_inline]] inline V ordinary_log(V x) {
  using Bits = decltype(bits_of(x));
  constexpr std::uint64_t kOne = 0x3FF0000000000000, kRootOfHalf = 0x3FE6A09E667F3BCD;
  const Bits biased = (bits_of(x) + Bits(kOne - kRootOfHalf)) >> 52;
  const V n = from_bits(biased | bits_of(V(0x1p52))) - V(0x1p52 + 1023);
  const V f = from_bits(bits_of(x) + Bits(kOne) - (biased << 52)) - V(1.0);
  const V s = f / (V(2.0) + f), z = s * s, square = z * z;
  const auto pair = [&](double slope, double level) { return fma(V(slope), z, V(level)); };
  V sum = fma(V(0.14617807153417325), square, pair(0.15331611722055008, 0.1818289243253687));
  sum = fma(sum, square, pair(0.22222211089379496, 0.28571428626253836));
  sum = fma(sum, square, pair(0.3999999999989889, 0.666666666666667));
  const V correction = fma(s, fma(negated(z), sum, f), n * V(-kLog2Low));
  return fma(n, V(kLog2High), f - correction);
}

}  // namespace sc::formulas

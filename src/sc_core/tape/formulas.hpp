// What the tape's operations compute, for the interpreter and for native/ alike.
#pragma once

#include "sc_core/lanes/formulas.hpp"

// The operations that need no branch, in terms of the operands a, b and c, of type V.
#define SC_PLAIN_FORMULAS(X)                                \
  X(copy, a)                                                \
  X(neg, formulas::negated(a))                              \
  X(add, a + b)                                             \
  X(sub, a - b)                                             \
  X(mul, (a * b))                                           \
  X(div, a / b)                                             \
  X(mul_add, fma(a, b, c))                                  \
  X(mul_sub, fma(a, b, formulas::negated(c)))               \
  X(neg_mul_add, fma(formulas::negated(a), b, c))           \
  X(abs_mul_add, fma(abs(a), abs(b), c))                    \
  X(square_mul_add, formulas::square_add(a* b, c))          \
  X(rough_inverse, formulas::rough_inverse(a))              \
  X(abs, abs(a))                                            \
  X(sign, formulas::sign(a))                                \
  X(min, select((a <= b) | isnan(a), a, b))                 \
  X(max, select((b <= a) | isnan(a), a, b))                 \
  X(less, formulas::indicator(a, b, a < b))                 \
  X(less_equal, formulas::indicator(a, b, a <= b))          \
  X(equal, formulas::indicator(a, b, a == b))               \
  X(select, select(a == V(0.0), c, select(isnan(a), a, b))) \
  X(sqrt, sqrt(a))

namespace sc::formulas {

template <class V>
[[gnu::always_inline]] inline V square_add(V a, V c) {
  return fma(a, a, c);
}

// Negating the bits negates the exponent, and the mantissa interpolates: no division is needed.
template <class V>
[[gnu::always_inline]] inline V rough_inverse(V a) {
  using Bits = decltype(bits_of(a));
  const V inverse = from_bits(Bits(std::uint64_t{0x7FE} << 52) - bits_of(a + V(1e-300)));
  return fma(a * V(16.0), V(0.0), inverse);  // NaN if the first product overflows.
}

template <class V>
[[gnu::always_inline]] inline V sign(V a) {
  return select(V(0.0) < a, V(1.0), select(a < V(0.0), V(-1.0), a));
}

template <class V, class Condition>
[[gnu::always_inline]] inline V indicator(V a, V b, Condition holds) {
  return select(isnan(a) | isnan(b), V(__builtin_nan("")), select(holds, V(1.0), V(0.0)));
}

// b a^(b-1), given c = a^b, unless 1 / a overflows. That inverse is often at hand already.
template <class V>
[[gnu::always_inline]] inline V ordinary_power_slope(V a, V b, V c) {
  return b * c * (V(1.0) / a);
}

// The same, but exact for a square.
template <class V>
[[gnu::always_inline]] inline V any_power_slope(V a, V b, V c) {
  return select(b == V(2.0), a + a, ordinary_power_slope(a, b, c));
}

// The exponents that have a quicker and more exact formula, where all columns share one.
inline constexpr double kShortcuts[] = {1, 2, -1, -2, 0.5};

// Calls `use` with that formula, if this exponent has one.
template <class V, class Use>
[[gnu::always_inline]] inline bool with_shortcut(double exponent, Use use) {
  if (exponent == 1) return use([](V a) { return a; }), true;
  if (exponent == 2) return use([](V a) { return a * a; }), true;
  if (exponent == -1) return use([](V a) { return V(1.0) / a; }), true;
  if (exponent == -2) return use([](V a) { return V(1.0) / a / a; }), true;
  if (exponent != 0.5) return false;
  use([](V a) { return sqrt(select(a == V(-__builtin_inf()), abs(a), a + V(0.0))); });
  return true;
}

}  // namespace sc::formulas

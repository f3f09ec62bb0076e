#include <math.h>

#include "sc_core/lanes/elementary.hpp"
#include "sc_core/tape/formulas.hpp"
#include "sc_core/tape/instruction.hpp"

namespace sc::SC_LANES {
namespace {

// A short remainder joins the last chunk, which saves a round of dispatch. See Frame's registers.
constexpr std::size_t kLongestChunk = 3 * kChunk / 2;

using V = Vector;

template <Operation operation>
[[gnu::always_inline]] inline V plain([[maybe_unused]] V a, [[maybe_unused]] V b,
                                      [[maybe_unused]] V c) {
#define SC_CASE(name, value) \
  if constexpr (operation == Operation::name) return value;
  SC_PLAIN_FORMULAS(SC_CASE)
#undef SC_CASE
}

struct Operands {
  double* result;
  const double *a, *b, *c;
  std::size_t count;
  int pattern;

  bool uniform(int operand) const { return pattern >> operand & 1; }

  template <class Function>
  [[gnu::always_inline]] void map(Function function) const {
    const std::size_t step_a = !uniform(0) * kLanes, step_b = !uniform(1) * kLanes;
    const std::size_t step_c = !uniform(2) * kLanes;
    const double *first = a, *second = b, *third = c;
    for (double *to = result, *const end = result + count; to < end; to += kLanes) {
      store(to, function(load(first), load(second), load(third)));
      first += step_a, second += step_b, third += step_c;
    }
  }
};

// For operations so short that a general loop would cost more than they do.
template <Operation operation, int Pattern>
[[gnu::always_inline]] inline void map_short(double* result, const double* a, const double* b,
                                             const double* c, std::size_t count) {
  const Vector first = load(a), second = load(b), third = load(c);
  const auto at = [&](std::size_t i) __attribute__((always_inline)) {
    store(result + i,
          plain<operation>(Pattern & 1 ? first : load(a + i), Pattern & 2 ? second : load(b + i),
                           Pattern & 4 ? third : load(c + i)));
  };
  if (count == kChunk) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kChunk; i += kLanes) at(i);
  } else {
#pragma GCC unroll 1
    for (std::size_t i = 0; i < count; i += kLanes) at(i);
  }
}

// Functions that models seldom use come from the C library, a lane at a time.
[[gnu::noinline]] void map_scalar(const Operands& operands, double (*function)(double)) {
  for (std::size_t i = 0; i < operands.count; ++i) {
    operands.result[i] = function(operands.a[operands.uniform(0) ? i % kLanes : i]);
  }
}

Vector power_slope(Vector a, Vector b, Vector c) {
  const Vector usual = formulas::any_power_slope(a, b, c);
  const Mask tiny = (xsimd::abs(a) < formulas::kLeastNormal) & (b != 2.0);
  if (xsimd::none(tiny)) return usual;
  return patch(
      usual, tiny, [](double x, double y) { return y == 0 ? 0.0 : y * ::pow(x, y - 1); }, a, b);
}

void map_power_slope(const Operands& operands) {
  if (operands.uniform(1) && xsimd::all(load(operands.b) == 2.0)) {
    return operands.map([](Vector a, Vector, Vector) { return a + a; });
  }
  operands.map([](Vector a, Vector b, Vector c) { return power_slope(a, b, c); });
}

// For exponents that differ by lane: each lane gets what it would get alone.
[[gnu::noinline]] Vector power_by_lane(Vector a, Vector b) {
  Vector result = power(a, b);
  for (const double exponent : formulas::kShortcuts) {
    formulas::with_shortcut<V>(
        exponent, [&](auto formula) { result = xsimd::select(b == exponent, formula(a), result); });
  }
  return result;
}

void map_power(const Operands& operands) {
  if (operands.uniform(1)) {
    const Vector exponents = load(operands.b), size = xsimd::abs(exponents);
    const auto map = [&](auto formula) {
      operands.map([=](Vector a, Vector, Vector) { return formula(a); });
    };
    if (xsimd::all(exponents == *operands.b) && formulas::with_shortcut<V>(*operands.b, map))
      return;
    if (xsimd::any((size == 1.0) | (size == 2.0) | (exponents == 0.5))) {
      return operands.map([](Vector a, Vector b, Vector) { return power_by_lane(a, b); });
    }
  }
  // In two passes, whose shorter chains let the processor work on more vectors at a time.
  alignas(64) double exponents[kLongestChunk];
  bool ordinary = true;
  Operands pass = operands;
  pass.result = exponents;
  pass.map([&](Vector a, Vector b, Vector) {
    const Vector exponent = b * ordinary_log(a);
    ordinary &= xsimd::all(is_normal_positive(a) & (xsimd::abs(exponent) <= kLargestExponent));
    return exponent;
  });
  if (!ordinary) return operands.map([](Vector a, Vector b, Vector) { return power(a, b); });
  for (std::size_t i = 0; i < operands.count; i += kLanes) {
    store(operands.result + i, ordinary_exp(load(exponents + i)));
  }
}

Vector exp_less(Vector a, Vector b) {
  const Mask plain = b == 0.0;
  if (xsimd::all(plain)) return exponential(a);
  return xsimd::select(plain, exponential(a), xsimd::expm1(a));
}

Vector log_plus(Vector a, Vector b) {
  const Mask plain = b == 0.0;
  if (xsimd::all(plain)) return logarithm(a);
  return xsimd::select(plain, logarithm(a), xsimd::log1p(a));
}

[[gnu::noinline, gnu::flatten]] void run_general(Operation operation, const Operands& operands) {
#define SC_VECTOR(name, value)                                                              \
  case Operation::name:                                                                     \
    return operands.map(                                                                    \
        []([[maybe_unused]] Vector a, [[maybe_unused]] Vector b, [[maybe_unused]] Vector c) \
            __attribute__((always_inline)) -> Vector { return value; });
#define SC_SCALAR(name) \
  case Operation::name: \
    return map_scalar(operands, [](double a) { return ::name(a); });

  switch (operation) {
    SC_PLAIN_FORMULAS(SC_VECTOR)
    SC_VECTOR(exp, exponential(a))
    SC_VECTOR(log, logarithm(a))
    SC_VECTOR(exp_less, exp_less(a, b))
    SC_VECTOR(log_plus, log_plus(a, b))
    SC_SCALAR(cbrt)
    SC_SCALAR(erf)
    SC_SCALAR(erfc)
    SC_SCALAR(sin)
    SC_SCALAR(cos)
    SC_SCALAR(tan)
    SC_SCALAR(asin)
    SC_SCALAR(acos)
    SC_SCALAR(atan)
    SC_SCALAR(sinh)
    SC_SCALAR(cosh)
    SC_SCALAR(tanh)
    case Operation::pow:
      return map_power(operands);
    case Operation::pow_slope:
      return map_power_slope(operands);
    case Operation::count:
      return;
  }
#undef SC_VECTOR
#undef SC_SCALAR
}

}  // namespace

void fill_vectors(const Place* places, std::size_t count, const double* data, std::size_t stride,
                  double* vectors) {
  for (const Place* place = places; place != places + count; ++place) {
    store(vectors + place->slot * kMaxLanes, Vector((data + place->row * stride)[place->shift]));
  }
}

[[gnu::flatten]] void run_instructions(const BoundInstruction* code, std::size_t length,
                                       const Slots& slots, std::size_t begin, std::size_t end) {
  constexpr int kPatterns = BoundInstruction::kPatterns;
  double** __restrict const at = slots.scratch;
  for (std::size_t column = begin, count; column < end; column += count) {
    for (std::size_t i = 0, all = slots.count; i < all; ++i) {
      at[i] = slots.data[i] + (column & slots.follows[i]);
    }
    const std::size_t left = (end - column + kLanes - 1) / kLanes * kLanes;
    count = left <= kLongestChunk ? left : kChunk;
    // Long rows lie outside the cache, and are too many for the processor's own prefetching.
    std::size_t unfetched = end - begin > 2048 && left > kLongestChunk ? slots.count : 0;
    for (const BoundInstruction* now = code; now != code + length; ++now) {
      if (unfetched > 0 && slots.follows[--unfetched] != 0) {
        for (std::size_t i = kChunk; i < 2 * kChunk; i += kMaxLanes) {
          __builtin_prefetch(at[unfetched] + i, 0, 2);
        }
      }
      // Other patterns are rare. An instruction with fewer operands repeats them in turn.
#define SC_SHORT(name, pattern)                                                              \
  case static_cast<int>(Operation::name) * kPatterns + pattern:                              \
    map_short<Operation::name, pattern>(at[now->result], at[now->a], at[now->b], at[now->c], \
                                        count);                                              \
    break;
#define SC_TWO(name) SC_SHORT(name, 0) SC_SHORT(name, 2) SC_SHORT(name, 5)
#define SC_THREE(name) SC_TWO(name) SC_SHORT(name, 1) SC_SHORT(name, 4) SC_SHORT(name, 6)
      switch (now->variant) {
        SC_SHORT(copy, 0)
        SC_SHORT(copy, 7)
        SC_SHORT(neg, 0)
        SC_SHORT(rough_inverse, 0)
        SC_TWO(add)
        SC_TWO(sub)
        SC_TWO(mul)
        SC_THREE(mul_add)
        SC_THREE(mul_sub)
        SC_THREE(neg_mul_add)
        SC_THREE(abs_mul_add)
        SC_SHORT(square_mul_add, 0)
        SC_SHORT(square_mul_add, 4)
        default:
          run_general(static_cast<Operation>(now->variant / kPatterns),
                      {at[now->result], at[now->a], at[now->b], at[now->c], count,
                       now->variant % kPatterns});
      }
#undef SC_THREE
#undef SC_TWO
#undef SC_SHORT
    }
  }
}

}  // namespace sc::SC_LANES

#include <math.h>

#include <initializer_list>

#include "sc_core/lanes/elementary.hpp"
#include "sc_core/tape/instruction.hpp"

namespace sc::SC_LANES {
namespace {

constexpr double kNan = __builtin_nan("");
constexpr double kInfinity = __builtin_inf();

struct Operands {
  const Instruction& instruction;
  const Slot* slots;
  std::size_t column, count;

  double* at(std::int32_t slot) const { return slots[slot].data + (column & slots[slot].follows); }

  // `Unrolled` is for operations so short that the loop would cost as much as they do.
  template <bool Unrolled = false, class Function>
  [[gnu::always_inline]] void map(Function function) const {
    double* result = at(instruction.result);
    const double *a = at(instruction.a), *b = at(instruction.b), *c = at(instruction.c);
    const std::size_t step_a = slots[instruction.a].step * kLanes;
    const std::size_t step_b = slots[instruction.b].step * kLanes;
    const std::size_t step_c = slots[instruction.c].step * kLanes;
    if (Unrolled && count == kChunk) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kChunk / kLanes; ++i) {
        store(result + i * kLanes, function(load(a), load(b), load(c)));
        a += step_a, b += step_b, c += step_c;
      }
      return;
    }
    for (double* const end = result + count; result < end; result += kLanes) {
      store(result, function(load(a), load(b), load(c)));
      a += step_a, b += step_b, c += step_c;
    }
  }
};

// Functions that models seldom use come from the C library, a lane at a time.
[[gnu::noinline]] void map_scalar(const Operands& operands, double (*function)(double)) {
  double* result = operands.at(operands.instruction.result);
  const double* a = operands.at(operands.instruction.a);
  const std::size_t step = operands.slots[operands.instruction.a].step;
  for (std::size_t i = 0; i < operands.count; ++i) {
    result[i] = function(a[step ? i : i % kLanes]);
  }
}

Vector power_slope(Vector a, Vector b, Vector c) {
  const Vector usual = b * c / a;
  const Mask zero = a == 0.0;
  if (xsimd::none(zero)) return usual;
  return patch(
      usual, zero, [](double x, double y) { return y == 0 ? 0.0 : y * ::pow(x, y - 1); }, a, b);
}

// Calls `use` with a quicker and more exact formula, if this exponent has one.
template <class Use>
[[gnu::always_inline]] inline bool with_shortcut(double exponent, Use use) {
  if (exponent == 1) return use([](Vector a) { return a; }), true;
  if (exponent == 2) return use([](Vector a) { return a * a; }), true;
  if (exponent == -1) return use([](Vector a) { return 1.0 / a; }), true;
  if (exponent == -2) return use([](Vector a) { return 1.0 / a / a; }), true;
  if (exponent != 0.5) return false;
  use([](Vector a) { return xsimd::sqrt(xsimd::select(a == -kInfinity, -a, a + 0.0)); });
  return true;
}

// For exponents that differ by lane: each lane gets what it would get alone.
[[gnu::noinline]] Vector power_by_lane(Vector a, Vector b) {
  Vector result = power(a, b);
  for (const double exponent : {1.0, 2.0, -1.0, -2.0, 0.5}) {
    with_shortcut(exponent,
                  [&](auto formula) { result = xsimd::select(b == exponent, formula(a), result); });
  }
  return result;
}

void map_power(const Operands& operands) {
  if (const Slot& slot = operands.slots[operands.instruction.b]; slot.step == 0) {
    const Vector exponents = load(slot.data), size = xsimd::abs(exponents);
    const auto map = [&](auto formula) {
      operands.map([=](Vector a, Vector, Vector) { return formula(a); });
    };
    if (xsimd::all(exponents == slot.data[0]) && with_shortcut(slot.data[0], map)) return;
    if (xsimd::any((size == 1.0) | (size == 2.0) | (exponents == 0.5))) {
      return operands.map([](Vector a, Vector b, Vector) { return power_by_lane(a, b); });
    }
  }
  operands.map([](Vector a, Vector b, Vector) { return power(a, b); });
}

// Negating the bits negates the exponent, and the mantissa interpolates: no division is needed.
Vector rough_inverse(Vector a) {
  const Vector overflows = a * 16.0;
  return from_bits(Bits(0x7FE0000000000000u) - bits_of(a + 1e-300)) + (overflows - overflows);
}

Vector square_mul_add(Vector a, Vector b, Vector c) {
  const Vector product = a * b;
  return xsimd::fma(product, product, c);
}

Vector unless_nan(Vector a, Vector b, Vector result) {
  return xsimd::select(xsimd::isnan(a) | xsimd::isnan(b), Vector(kNan), result);
}

Vector indicator(Vector a, Vector b, Mask holds) {
  return unless_nan(a, b, xsimd::select(holds, Vector(1.0), Vector(0.0)));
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

[[gnu::always_inline]] inline void run(const Operands& operands) {
#define SC_VECTOR(name, value)                                                              \
  case Operation::name:                                                                     \
    return operands.map<(Operation::name <= Operation::abs)>(                               \
        []([[maybe_unused]] Vector a, [[maybe_unused]] Vector b, [[maybe_unused]] Vector c) \
            __attribute__((always_inline)) -> Vector { return value; });
#define SC_SCALAR(name) \
  case Operation::name: \
    return map_scalar(operands, [](double a) { return ::name(a); });

  switch (operands.instruction.operation) {
    SC_VECTOR(copy, a)
    SC_VECTOR(neg, -a)
    SC_VECTOR(add, a + b)
    SC_VECTOR(sub, a - b)
    SC_VECTOR(mul, a * b)
    SC_VECTOR(div, a / b)
    SC_VECTOR(mul_add, xsimd::fma(a, b, c))
    SC_VECTOR(mul_sub, xsimd::fms(a, b, c))
    SC_VECTOR(neg_mul_add, xsimd::fnma(a, b, c))
    SC_VECTOR(abs_mul_add, xsimd::abs(a * b) + c)
    SC_VECTOR(square_mul_add, square_mul_add(a, b, c))
    SC_VECTOR(rough_inverse, rough_inverse(a))
    SC_VECTOR(abs, xsimd::abs(a))
    SC_VECTOR(sign, xsimd::select(a > 0.0, Vector(1.0), xsimd::select(a < 0.0, Vector(-1.0), a)))
    SC_VECTOR(min, xsimd::select((a <= b) | xsimd::isnan(a), a, b))
    SC_VECTOR(max, xsimd::select((a >= b) | xsimd::isnan(a), a, b))
    SC_VECTOR(less, indicator(a, b, a < b))
    SC_VECTOR(less_equal, indicator(a, b, a <= b))
    SC_VECTOR(equal, indicator(a, b, a == b))
    SC_VECTOR(select, xsimd::select(a == 0.0, c, xsimd::select(xsimd::isnan(a), a, b)))
    SC_VECTOR(sqrt, xsimd::sqrt(a))
    SC_VECTOR(exp, exponential(a))
    SC_VECTOR(log, logarithm(a))
    SC_VECTOR(exp_less, exp_less(a, b))
    SC_VECTOR(log_plus, log_plus(a, b))
    SC_VECTOR(pow_slope, power_slope(a, b, c))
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
    case Operation::count:
      return;
  }
#undef SC_VECTOR
#undef SC_SCALAR
}

}  // namespace

[[gnu::flatten]] void run_instructions(const Instruction* code, std::size_t length,
                                       const Slot* slots, std::size_t begin, std::size_t end) {
  for (std::size_t column = begin; column < end; column += kChunk) {
    const std::size_t left = (end - column + kLanes - 1) / kLanes * kLanes;
    const std::size_t count = left < kChunk ? left : kChunk;
    for (std::size_t i = 0; i < length; ++i) run(Operands{code[i], slots, column, count});
  }
}

}  // namespace sc::SC_LANES

// The tape's instructions, and the kernel that runs them in lanes.
#pragma once

#include <cstddef>
#include <cstdint>

#include "sc_core/lanes/dispatch.hpp"

namespace sc {

// Operands are a, b, c. Every operation returns NaN when an operand that it uses is NaN, apart
// from IEEE's pow(1, b) and pow(a, 0).
#define SC_OPERATIONS(X)                                                                  \
  X(copy)                                                                                 \
  X(neg)                                                                                  \
  X(add)                                                                                  \
  X(sub)                                                                                  \
  X(mul)                                                                                  \
  X(div)                                                                                  \
  X(mul_add)        /* a b + c */                                                         \
  X(mul_sub)        /* a b - c */                                                         \
  X(neg_mul_add)    /* c - a b */                                                         \
  X(abs_mul_add)    /* |a b| + c */                                                       \
  X(square_mul_add) /* (a b)^2 + c */                                                     \
  X(rough_inverse)  /* 1 to 1.125 times 1 / (a + 1e-300) for a >= 0; NaN from 1e307 on */ \
  X(abs)                                                                                  \
  X(sign)                                                                                 \
  X(min)                                                                                  \
  X(max)                                                                                  \
  X(less)       /* 1 or 0 */                                                              \
  X(less_equal) /* 1 or 0 */                                                              \
  X(equal)      /* 1 or 0 */                                                              \
  X(select)     /* b where a is not 0, else c */                                          \
  X(sqrt)                                                                                 \
  X(exp)                                                                                  \
  X(log)                                                                                  \
  X(exp_less) /* exp(a) - b, to full precision; b: 0 or 1 */                              \
  X(log_plus) /* log(a + b), likewise */                                                  \
  X(pow)                                                                                  \
  X(pow_slope) /* b a^(b-1), given c = a^b */                                             \
  X(cbrt)                                                                                 \
  X(erf)                                                                                  \
  X(erfc)                                                                                 \
  X(sin)                                                                                  \
  X(cos)                                                                                  \
  X(tan)                                                                                  \
  X(asin)                                                                                 \
  X(acos)                                                                                 \
  X(atan)                                                                                 \
  X(sinh)                                                                                 \
  X(cosh)                                                                                 \
  X(tanh)

enum class Operation : std::int32_t {
#define SC_ENUMERATOR(name) name,
  SC_OPERATIONS(SC_ENUMERATOR)
#undef SC_ENUMERATOR
      count
};

struct Instruction {
  Operation operation;
  std::int32_t result, a, b, c;  // Slots.
};

// Columns that one instruction handles before the next starts: enough to hide the dispatch, few
// enough for the registers to stay in the first-level cache.
inline constexpr std::size_t kChunk = 64;

// An instruction, with what its frame's bindings say about the operands.
struct BoundInstruction {
  static constexpr std::int32_t kPatterns = 8;

  // operation * kPatterns + a bit for each of a, b, c that is one vector for all columns.
  std::int32_t variant;
  std::int32_t result, a, b, c;
};

// Where the slots' values are: for the chunk at column j, they begin at data + (j & follows).
struct Slots {
  std::size_t constants, first_register, count;
  double* const* data;
  const std::size_t* follows;
  double** scratch;
};

// A port within its table.
struct Place {
  std::size_t slot;
  std::ptrdiff_t row, shift;
};

// Fills the vector at vectors + slot * kMaxLanes with data[row * stride + shift], for each place.
SC_DECLARE_IN_LANES(void fill_vectors(const Place* places, std::size_t count, const double* data,
                                      std::size_t stride, double* vectors))

// Runs `code` on columns [begin, end), with `end` rounded up to whole vectors.
SC_DECLARE_IN_LANES(void run_instructions(const BoundInstruction* code, std::size_t length,
                                          const Slots& slots, std::size_t begin, std::size_t end))

}  // namespace sc

// A tape in the processor's own terms: steps on vectors, each of which is about one instruction.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace sc::native {

enum class Action : std::uint8_t {
  constant,  // `datum` is its bits.
  load,      // `datum` is the slot.
  store,     // Likewise.
  require,   // Abandons these columns unless in[0] and in[1] compare so in every lane.
  choose,    // in[2] where in[0] and in[1] compare so, else in[3].
  add,
  sub,
  mul,
  div,
  sqrt,
  mul_add,
  mul_sub,
  neg_mul_add,
  bit_and,
  bit_or,
  bit_xor,
  integer_add,
  integer_sub,
  shift_left,  // By `datum`.
  shift_right,
};

// The `datum` of a step that compares. Only `unordered` holds for a NaN. The numbers are x86's.
enum class Comparison : std::uint8_t {
  equal = 0x00,
  unordered = 0x03,
  unequal = 0x0C,
  less = 0x11,
  less_equal = 0x12,
};

struct Step {
  static constexpr int kNone = -1;

  Action action;
  std::array<int, 4> in = {kNone, kNone, kNone, kNone};  // Earlier steps.
  std::uint64_t datum = 0;
  bool varies = false;  // From one vector of columns to the next.
  bool joined = false;  // Whether it is part of one long formula with the next step.

  auto operator<=>(const Step&) const = default;
};

using Steps = std::vector<Step>;

}  // namespace sc::native

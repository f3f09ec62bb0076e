// Encodes the few x86-64 instructions that a loop needs, for AVX2 or AVX-512. The formats are in
// volume 2 of Intel's Software Developer's Manual.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <vector>

namespace sc::native::x86 {

enum General : int { rax = 0, rcx = 1, rdx = 2, rsi = 6, rdi = 7, r8, r9, r10, r11 };
inline constexpr int kNoRegister = -1;

// A register, or memory at base + index + offset. With no base, `offset` is a place in the code.
struct Operand {
  int in_register = kNoRegister;
  int base = kNoRegister, index = kNoRegister;
  std::int32_t offset = 0;
};

// All have the prefix 66. `map` is 1 for 0F, 2 for 0F38 and 3 for 0F3A.
struct Opcode {
  std::uint8_t map, code;
};

enum class Jump : std::uint8_t { if_carry_clear = 0x83, if_unequal = 0x85, if_at_most = 0x86 };

class Assembler {
 public:
  static constexpr int kNoImmediate = -1;

  explicit Assembler(bool avx512) : avx512_(avx512) {}

  const std::vector<std::uint8_t>& bytes() const { return bytes_; }
  void put(std::initializer_list<int> bytes);
  void put_number(std::uint64_t value, std::size_t size);

  // On whole vectors. `second` is 0 where the instruction has none; `mask` is an AVX-512 register.
  void vector(Opcode opcode, int first, int second, const Operand& third,
              int immediate = kNoImmediate, int mask = 0);
  // On 64-bit general registers.
  void general(std::initializer_list<int> opcode, int first, const Operand& second);
  // Returns where the jump ends, for aim() to complete.
  std::size_t jump(Jump condition);
  void aim(std::size_t jump, std::size_t target);

 private:
  // The ModRM byte and what follows it. `after` counts the instruction's further bytes.
  void put_operands(int first, const Operand& operand, int after);

  bool avx512_;
  std::vector<std::uint8_t> bytes_;
};

}  // namespace sc::native::x86

#include "sc_core/native/x86.hpp"

namespace sc::native::x86 {
namespace {

int bit(int number, int position) { return number == kNoRegister ? 0 : number >> position & 1; }

// The bits R, X and B, which extend the numbers of registers.
int extensions(int first, const Operand& operand) {
  const int x = bit(operand.in_register, 4) | bit(operand.index, 3);
  const int b = bit(operand.in_register, 3) | bit(operand.base, 3);
  return bit(first, 3) << 2 | x << 1 | b;
}

}  // namespace

void Assembler::put(std::initializer_list<int> bytes) {
  for (const int byte : bytes) bytes_.push_back(static_cast<std::uint8_t>(byte));
}

void Assembler::put_number(std::uint64_t value, std::size_t size) {
  for (; size > 0; --size, value >>= 8) bytes_.push_back(static_cast<std::uint8_t>(value));
}

void Assembler::put_operands(int first, const Operand& operand, int after) {
  const int field = (first & 7) << 3;
  if (operand.in_register != kNoRegister) return put({0xC0 | field | (operand.in_register & 7)});
  if (operand.base == kNoRegister) {
    put({field | 5});
    return put_number(operand.offset - (bytes_.size() + 4 + after), 4);
  }
  const int mode = operand.offset != 0 ? 0x80 : 0;  // No base is one of the special rsp and rbp.
  if (operand.index == kNoRegister) {
    put({mode | field | (operand.base & 7)});
  } else {
    put({mode | field | 4, (operand.index & 7) << 3 | (operand.base & 7)});
  }
  if (mode != 0) put_number(operand.offset, 4);
}

void Assembler::vector(Opcode opcode, int first, int second, const Operand& third, int immediate,
                       int mask) {
  const int leading = (~extensions(first, third) & 7) << 5 | opcode.map;
  // The bit W marks doubles, except in AVX2's blend, which forbids it.
  const int following = (opcode.map != 3) << 7 | (~second & 15) << 3 | 5;
  if (avx512_) {
    put({0x62, leading | !bit(first, 4) << 4, following, 0x40 | !bit(second, 4) << 3 | mask});
  } else {
    put({0xC4, leading, following});
  }
  put({opcode.code});
  put_operands(first, third, immediate != kNoImmediate);
  if (immediate != kNoImmediate) put({immediate});
}

void Assembler::general(std::initializer_list<int> opcode, int first, const Operand& second) {
  put({0x48 | extensions(first, second)});
  put(opcode);
  put_operands(first, second, 0);
}

std::size_t Assembler::jump(Jump condition) {
  put({0x0F, static_cast<int>(condition), 0, 0, 0, 0});
  return bytes_.size();
}

void Assembler::aim(std::size_t jump, std::size_t target) {
  const std::size_t distance = target - jump;
  for (std::size_t i = 0; i < 4; ++i) {
    bytes_[jump - 4 + i] = static_cast<std::uint8_t>(distance >> 8 * i);
  }
}

}  // namespace sc::native::x86

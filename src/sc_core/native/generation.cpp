#include "sc_core/native/generation.hpp"

#include <algorithm>
#include <utility>

#include "sc_core/native/x86.hpp"

namespace sc::native {
namespace {

using namespace x86;

// The arguments of a LoopFunction, as the System V convention passes them, and other registers.
constexpr General kSlots = rdi, kLast = rdx, kSpills = rcx, kRow = rax, kLanesFit = r11;
constexpr General kPlaces[kMostStreams] = {rsi, r8, r9, r10};
constexpr int kFitMask = 1, kChoiceMask = 2, kScratchVector = 15;  // Masks: AVX-512. Vector: AVX2.

constexpr Opcode kLoad{1, 0x10}, kStore{1, 0x11}, kCompare{1, 0xC2}, kSigns{1, 0x50};
constexpr Opcode kShift{1, 0x73}, kBlendByMask{2, 0x65}, kBlendByVector{3, 0x4B};

Opcode opcode_of(Action action) {
  switch (action) {
      // clang-format off
    case Action::add:         return {1, 0x58};
    case Action::sub:         return {1, 0x5C};
    case Action::mul:         return {1, 0x59};
    case Action::div:         return {1, 0x5E};
    case Action::sqrt:        return {1, 0x51};
    case Action::bit_and:     return {1, 0x54};
    case Action::bit_or:      return {1, 0x56};
    case Action::bit_xor:     return {1, 0x57};
    case Action::integer_add: return {1, 0xD4};
    case Action::integer_sub: return {1, 0xFB};
    case Action::mul_add:     return {2, 0x98};  // The fused ones in their order 132.
    case Action::mul_sub:     return {2, 0x9A};
    default:                  return {2, 0x9C};
      // clang-format on
  }
}

bool commutes(Action action) {
  return action != Action::sub && action != Action::div && action != Action::integer_sub;
}

class Generator {
 public:
  Generator(const Steps& steps, std::size_t streams, bool avx512)
      : steps_(steps),
        streams_(static_cast<int>(streams)),
        avx512_(avx512),
        vector_bytes_(avx512 ? 64 : 32),
        code_(avx512),
        values_(steps.size() * streams),
        holders_(avx512 ? 32 : kScratchVector, nullptr) {}

  MachineCode run() {
    const auto order = schedule();
    for (int time = static_cast<int>(order.size()); time-- > 0;) {
      const auto [index, stream] = order[time];
      for (const int source : steps_[index].in) {
        if (source != Step::kNone) value(source, stream).uses.push_back(time);
      }
    }
    const std::size_t entry = code_.bytes().size(), round = begin_loop();
    for (const auto& [index, stream] : order) emit(index, stream), ++now_;
    end_loop(round);
    return {code_.bytes(), entry, spills_};
  }

 private:
  struct Value {
    std::vector<int> uses;  // The times still to come, latest first.
    int in_register = kNoRegister;
    enum { kNowhere, kConstant, kSlot, kSpilled } home = kNowhere;
    Operand memory;
    int slot = 0;
  };

  Value& value(int index, int stream) {
    return values_[index * streams_ + (steps_[index].varies ? stream : 0)];
  }

  // Steps with their streams. More than two streams have too few registers to go through a long
  // formula together, so they take turns, and the processor overlaps them.
  std::vector<std::pair<int, int>> schedule() {
    std::vector<std::pair<int, int>> order;
    const int together = streams_ > 2 ? 1 : 2;
    for (int first = 0, last = 0; first < static_cast<int>(steps_.size()); first = ++last) {
      while (steps_[last].joined) ++last;
      for (int group = 0; group < streams_; group += together) {
        for (int index = first; index <= last; ++index) {
          const int end = std::min(group + together, steps_[index].varies ? streams_ : 1);
          for (int stream = group; stream < end; ++stream) {
            if (!settle(index, stream)) order.emplace_back(index, stream);
          }
        }
      }
    }
    return order;
  }

  // Constants and loads take no instruction of their own: they only say where a value is.
  bool settle(int index, int stream) {
    const Step& step = steps_[index];
    Value& it = value(index, stream);
    if (step.action == Action::constant) {
      it.home = Value::kConstant;
      it.memory.offset = static_cast<std::int32_t>(code_.bytes().size());
      for (int byte = 0; byte < vector_bytes_; byte += 8) code_.put_number(step.datum, 8);
    } else if (step.action == Action::load) {
      it.home = Value::kSlot;
      it.slot = static_cast<int>(step.datum);
      it.memory = {.base = kRow, .index = step.varies ? kPlaces[stream] : kNoRegister};
    }
    return it.home != Value::kNowhere;
  }

  std::size_t begin_loop() {
    code_.put({0xF3, 0x0F, 0x1E, 0xFA});  // endbr64
    if (avx512_) {
      code_.put({0xC5, 0xF5, 0x46, 0xC9});  // kxnorb: sets all of kFitMask
    } else {
      code_.put({0x41, 0xBB, 15, 0, 0, 0});  // mov kLanesFit, 0b1111
    }
    const std::size_t round = code_.bytes().size();
    for (int stream = 1; stream < streams_; ++stream) {
      const General place = kPlaces[stream];
      code_.general({0x8D}, place, {.base = kPlaces[0], .offset = stream * vector_bytes_});  // lea
      code_.general({0x3B}, place, {kLast});                                                 // cmp
      code_.general({0x0F, 0x47}, place, {kLast});  // cmova
    }
    return round;
  }

  void end_loop(std::size_t round) {
    if (avx512_) {
      code_.put({0xC5, 0xF9, 0x98, 0xC9});  // kortestb: carries if all of kFitMask is set
    } else {
      code_.put({0x41, 0x83, 0xFB, 15});  // cmp kLanesFit, 0b1111
    }
    const std::size_t abandon = code_.jump(avx512_ ? Jump::if_carry_clear : Jump::if_unequal);
    const General place = kPlaces[0];
    code_.general({0x8D}, place, {.base = place, .offset = streams_ * vector_bytes_});  // lea
    code_.general({0x3B}, place, {kLast});                                              // cmp
    code_.aim(code_.jump(Jump::if_at_most), round);
    code_.aim(abandon, code_.bytes().size());
    code_.general({0x8B}, rax, {place});  // mov
    code_.put({0xC5, 0xF8, 0x77, 0xC3});  // vzeroupper; ret
  }

  void point_at(int slot) {
    if (std::exchange(row_, slot) == slot) return;
    code_.general({0x8B}, kRow, {.base = kSlots, .offset = 8 * slot});  // mov
  }

  // Must be the last thing asked for before its instruction, as it may set kRow.
  Operand operand(const Value& it) {
    if (it.in_register != kNoRegister) return {it.in_register};
    if (it.home == Value::kSlot) point_at(it.slot);
    return it.memory;
  }

  // If none is free, takes that of the value whose next use is the furthest; a use that would
  // cost a store first counts as nearer.
  int free_register() {
    const auto distance = [&](const Value* it) {
      if (it == nullptr) return 1 << 30;
      return (it->uses.back() - now_) * (it->home == Value::kNowhere ? 1 : 3);
    };
    const auto best = std::ranges::max_element(holders_, {}, distance);
    const int number = static_cast<int>(best - holders_.begin());
    if (Value* const it = std::exchange(*best, nullptr)) {
      it->in_register = kNoRegister;
      if (it->home != Value::kNowhere) return number;
      if (free_spills_.empty()) free_spills_.push_back(static_cast<int>(spills_++) * vector_bytes_);
      it->home = Value::kSpilled;
      it->memory = {.base = kSpills, .offset = free_spills_.back()};
      free_spills_.pop_back();
      code_.vector(kStore, number, 0, it->memory);
    }
    return number;
  }

  void hold(Value& it, int number) { holders_[it.in_register = number] = &it; }

  int in_register(Value& it) {
    if (it.in_register != kNoRegister) return it.in_register;
    const int number = free_register();
    code_.vector(kLoad, number, 0, operand(it));
    hold(it, number);
    return number;
  }

  bool dies(const Value& it) const { return it.uses.front() == now_; }
  bool spare(const Value& it) const { return it.in_register != kNoRegister && dies(it); }

  // A register for a result: that of an operand which is used for the last time, if there is one.
  int target(std::initializer_list<const Value*> operands) {
    for (const Value* it : operands) {
      if (spare(*it)) return it->in_register;
    }
    return free_register();
  }

  void compare(Value& a, Value& b, int comparison, int result, int mask = 0) {
    const int first = in_register(a);
    code_.vector(kCompare, avx512_ ? result : kScratchVector, first, operand(b), comparison, mask);
  }

  void require(Value& a, Value& b, int comparison) {
    compare(a, b, comparison, kFitMask, kFitMask);
    if (avx512_) return;
    code_.vector(kSigns, kRow, 0, {kScratchVector});
    code_.general({0x23}, kLanesFit, {kRow});  // and
    row_ = -1;
  }

  int choose(Value& a, Value& b, int comparison, Value& chosen, Value& otherwise) {
    compare(a, b, comparison, kChoiceMask);
    const int second = in_register(otherwise), result = target({&otherwise, &chosen, &a});
    if (avx512_) {
      code_.vector(kBlendByMask, result, second, operand(chosen), Assembler::kNoImmediate,
                   kChoiceMask);
    } else {
      code_.vector(kBlendByVector, result, second, operand(chosen), kScratchVector << 4);
    }
    return result;
  }

  int binary(Action action, Value* a, Value* b) {
    if (commutes(action) && a->in_register == kNoRegister) std::swap(a, b);
    const int second = in_register(*a), result = target({a, b});
    code_.vector(opcode_of(action), result, second, operand(*b));
    return result;
  }

  // The result replaces one operand: a factor in the orders 132 and 213, the term in 231.
  int fused(Action action, Value* a, Value* b, Value* c) {
    const auto emit = [&](int order, int result, int second, const Value& third) {
      Opcode opcode = opcode_of(action);
      opcode.code += order == 132 ? 0 : order == 213 ? 0x10 : 0x20;
      code_.vector(opcode, result, second, operand(third));
      return result;
    };
    if (spare(*b) || a->in_register == kNoRegister) std::swap(a, b);
    if (spare(*a) && !spare(*c)) {
      if (c->in_register != kNoRegister) return emit(132, a->in_register, c->in_register, *b);
      return emit(213, a->in_register, in_register(*b), *c);
    }
    const int second = in_register(*a), result = target({c});
    if (result != c->in_register) code_.vector(kLoad, result, 0, operand(*c));
    return emit(231, result, second, *b);
  }

  // Returns the register of the result, if the step has one.
  int compute(const Step& step, int stream, const std::array<Value*, 4>& in) {
    const auto [a, b, c, d] = in;
    const int datum = static_cast<int>(step.datum);
    switch (step.action) {
      case Action::store: {
        const int source = in_register(*a);
        point_at(datum);
        code_.vector(kStore, source, 0, {.base = kRow, .index = kPlaces[stream]});
        return kNoRegister;
      }
      case Action::require:
        require(*a, *b, datum);
        return kNoRegister;
      case Action::choose:
        return choose(*a, *b, datum, *c, *d);
      case Action::sqrt:
      case Action::shift_left:
      case Action::shift_right: {
        const int source = in_register(*a), result = target({a});
        if (step.action == Action::sqrt) {
          code_.vector(opcode_of(step.action), result, 0, {source});
        } else {  // The first operand's place says which shift it is.
          code_.vector(kShift, step.action == Action::shift_left ? 6 : 2, result, {source}, datum);
        }
        return result;
      }
      default:
        return c != nullptr ? fused(step.action, a, b, c) : binary(step.action, a, b);
    }
  }

  void emit(int index, int stream) {
    const Step& step = steps_[index];
    std::array<Value*, 4> in{};
    for (std::size_t i = 0; i < in.size() && step.in[i] != Step::kNone; ++i) {
      in[i] = &value(step.in[i], stream);
      if (in[i]->memory.index != kNoRegister && !dies(*in[i])) in_register(*in[i]);
    }
    const int result = compute(step, stream, in);
    for (Value* it : in) {
      if (it == nullptr) break;
      it->uses.pop_back();
      if (!it->uses.empty()) continue;
      if (it->in_register != kNoRegister) holders_[it->in_register] = nullptr;
      if (it->home == Value::kSpilled) free_spills_.push_back(it->memory.offset);
    }
    if (result != kNoRegister) hold(value(index, stream), result);
  }

  const Steps& steps_;
  const int streams_;
  const bool avx512_;
  const int vector_bytes_;
  Assembler code_;
  std::vector<Value> values_;    // By step and stream.
  std::vector<Value*> holders_;  // By register.
  std::vector<int> free_spills_;
  std::size_t spills_ = 0;
  int now_ = 0, row_ = -1;  // The time, and the slot that kRow points at.
};

}  // namespace

MachineCode generate(const Steps& steps, std::size_t streams, bool avx512) {
  // More than two repay their spills and longer code only in a short tape of mostly exp and log.
  const auto joined = static_cast<std::size_t>(std::ranges::count(steps, true, &Step::joined));
  if (avx512 || steps.size() > 400 || 3 * joined < steps.size()) {
    streams = std::min<std::size_t>(streams, 2);
  }
  return Generator(steps, streams, avx512).run();
}

}  // namespace sc::native

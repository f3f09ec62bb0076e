// Choice of instruction set. A file named *_lanes.cpp is compiled once per set and defines its
// kernels in `namespace sc::SC_LANES`. Declare them with SC_DECLARE_IN_LANES(signature) and call
// them as SC_IN_LANES(name)(arguments).
#pragma once

#include <atomic>
#include <cstddef>
#include <string>
#include <vector>

namespace sc {

// Doubles in the widest vector. Arrays that kernels touch are padded to a multiple of it.
inline constexpr std::size_t kMaxLanes = 8;

static constexpr std::size_t padded(std::size_t count) {
  return (count + kMaxLanes - 1) / kMaxLanes * kMaxLanes;
}

enum class InstructionSet { baseline, avx2, avx512 };

extern std::atomic<InstructionSet> chosen_instruction_set;

[[gnu::always_inline]] inline InstructionSet active_instruction_set() {
  return chosen_instruction_set.load(std::memory_order_relaxed);
}
// Doubles in one of its vectors.
[[gnu::always_inline]] inline std::size_t lane_count() {
  return std::size_t{2} << static_cast<int>(active_instruction_set());
}
std::string active_instruction_set_name();
// The sets that this processor runs, narrowest first.
std::vector<std::string> instruction_set_names();
// Throws std::invalid_argument unless `name` is one of instruction_set_names().
void use_instruction_set(const std::string& name);

}  // namespace sc

#ifdef SC_WIDE_LANES
#define SC_DECLARE_IN_LANES(...) \
  namespace baseline {           \
  __VA_ARGS__;                   \
  }                              \
  namespace avx2 {               \
  __VA_ARGS__;                   \
  }                              \
  namespace avx512 {             \
  __VA_ARGS__;                   \
  }
#define SC_IN_LANES(name)                                                              \
  (::sc::active_instruction_set() == ::sc::InstructionSet::avx512 ? ::sc::avx512::name \
   : ::sc::active_instruction_set() == ::sc::InstructionSet::avx2 ? ::sc::avx2::name   \
                                                                  : ::sc::baseline::name)
#else
#define SC_DECLARE_IN_LANES(...) \
  namespace baseline {           \
  __VA_ARGS__;                   \
  }
#define SC_IN_LANES(name) (::sc::baseline::name)
#endif

#include "sc_core/lanes/dispatch.hpp"

#include <algorithm>
#include <stdexcept>

namespace sc {

std::atomic<InstructionSet> chosen_instruction_set =
    static_cast<InstructionSet>(instruction_set_names().size() - 1);

std::vector<std::string> instruction_set_names() {
#ifdef SC_WIDE_LANES
  __builtin_cpu_init();  // This may run before the C library has done so.
  std::vector<std::string> names{"sse2"};
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
  names.emplace_back("avx2");
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
      __builtin_cpu_supports("avx512dq")) {
    names.emplace_back("avx512");
  }
  return names;
#else
  return {"neon"};
#endif
}

std::string active_instruction_set_name() {
  return instruction_set_names()[static_cast<std::size_t>(active_instruction_set())];
}

void use_instruction_set(const std::string& name) {
  const auto names = instruction_set_names();
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) {
    std::string offered;
    for (const auto& known : names) offered += (offered.empty() ? "" : ", ") + known;
    throw std::invalid_argument("this processor offers " + offered + ", not '" + name + "'");
  }
  chosen_instruction_set = static_cast<InstructionSet>(found - names.begin());
}

}  // namespace sc

// From steps to the machine code of a loop over columns.
#pragma once

#include <cstddef>

#include "sc_core/native/steps.hpp"

namespace sc::native {

inline constexpr std::size_t kMostStreams = 4;

// Runs the vectors that start `first` to `last` bytes into the slots' rows. Returns where the first
// abandoned ones start, or a place beyond `last`.
using LoopFunction = std::size_t(double* const* slots, std::size_t first, std::size_t last,
                                 double* spills);

struct MachineCode {
  std::vector<std::uint8_t> bytes;  // The constants, and then a LoopFunction.
  std::size_t entry;
  std::size_t spills;  // Vectors.
};

// Each round takes up to `streams` vectors through the steps together, so that one need not wait
// for its own results. Streams that would pass the last vector repeat it.
MachineCode generate(const Steps& steps, std::size_t streams, bool avx512);

}  // namespace sc::native

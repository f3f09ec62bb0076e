// Runs a tape that is in heavy use as x86-64 machine code, which keeps values in registers where
// the interpreter goes through memory. The bits are the interpreter's, and it takes over wherever
// there is no machine code: on other processors, for rare functions, and for unusual arguments.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sc_core/lanes/table.hpp"
#include "sc_core/tape/instruction.hpp"

namespace sc::native {

// How many vectors a tape must have been given before it is translated. Returns the old number.
// For tests and benchmarks, as is the count of loops made so far.
std::size_t translate_after(std::size_t vectors);
std::size_t loops_made();

class Loop;
// The loops made for one tape, which threads may share.
class Library;
std::shared_ptr<Library> make_library();

// One thread's way into a library, for one assignment of uniform slots.
class Runner {
 public:
  explicit Runner(Library& library) : library_(&library) {}

  // As run_instructions. No output may overlap an input.
  void run(const BoundInstruction* code, std::size_t length, const Slots& slots, std::size_t begin,
           std::size_t end);
  // After a change in which slots are uniform.
  void reset() { choices_.clear(); }

 private:
  struct Choice {
    std::size_t length, streams, lanes;
    std::string branches;
    const Loop* loop;
  };

  // Fits a choice to the slots' present values. Returns whether it has a new loop.
  bool renew(Choice& choice, const BoundInstruction* code, const Slots& slots);

  Library* library_;
  std::vector<Choice> choices_;
  Table spills_;
  std::size_t spill_vectors_ = 0;
};

}  // namespace sc::native

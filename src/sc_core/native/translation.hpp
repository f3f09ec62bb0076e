// From a tape's instructions to steps.
//
// Some instructions branch on an operand that all columns share, such as an exponent of 2 or the
// condition of a select. A translation takes the branches that the operands take now, and leaves
// out what the others need. It also takes the arguments of exp and log to be in the usual range.
// Its steps require all this, so the interpreter gets the columns where it is not so.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "sc_core/native/steps.hpp"
#include "sc_core/tape/instruction.hpp"

namespace sc::native {

using Code = std::span<const BoundInstruction>;

// One character for each instruction: the branch that it takes with the slots' present values.
std::string branches_of(Code code, const Slots& slots);

// Nothing, if an instruction that is needed has no translation on its branch.
std::optional<Steps> translate(Code code, const Slots& slots, const std::string& branches);

}  // namespace sc::native

#include "sc_core/native/translation.hpp"

#include <algorithm>
#include <iterator>

#include "sc_core/native/symbol.hpp"
#include "sc_core/tape/formulas.hpp"

namespace sc::native {
namespace {

using formulas::kShortcuts;

// What is known of the operand that decides. `kShortcut` + i stands for kShortcuts[i].
enum Branch : char { kUnknown, kZero, kNotZero, kNoShortcut, kMixed, kShortcut };

Operation operation_of(const BoundInstruction& instruction) {
  return static_cast<Operation>(instruction.variant / BoundInstruction::kPatterns);
}

Branch branch_at(double value, bool exponent) {
  if (!exponent) return value == 0 ? kZero : value == value ? kNotZero : kMixed;
  const auto shortcut = std::ranges::find(kShortcuts, value);
  if (shortcut == std::end(kShortcuts)) return kNoShortcut;
  return static_cast<Branch>(kShortcut + (shortcut - kShortcuts));
}

Branch branch_of(const BoundInstruction& instruction, const Slots& slots) {
  using enum Operation;
  const Operation operation = operation_of(instruction);
  const bool exponent = operation == pow || operation == pow_slope;
  if (!exponent && operation != select && operation != exp_less && operation != log_plus)
    return kUnknown;
  const int operand = operation != select;
  if (!(instruction.variant >> operand & 1)) return kUnknown;
  const std::span lanes(slots.data[operand ? instruction.b : instruction.a], lane_count());
  const Branch first = branch_at(lanes[0], exponent);
  const auto alike = [&](double x) { return x == lanes[0] || branch_at(x, exponent) == first; };
  return std::ranges::all_of(lanes, alike) ? first : kMixed;
}

// The operands that an instruction reads on its branch.
std::vector<int> operands_of(const BoundInstruction& instruction, char branch) {
  const auto [variant, result, a, b, c] = instruction;
  if (operation_of(instruction) != Operation::select) return {a, b, c};
  return branch == kZero      ? std::vector{a, c}
         : branch == kNotZero ? std::vector{a, b}
                              : std::vector{a, b, c};
}

std::vector<bool> needed_instructions(Code code, const Slots& slots, const std::string& branches) {
  std::vector<bool> needed(code.size()), read_later(slots.count);
  for (std::size_t index = code.size(); index-- > 0;) {
    const int result = code[index].result;
    needed[index] = read_later[result] || slots.follows[result];
    if (!needed[index]) continue;
    read_later[result] = false;
    for (const int slot : operands_of(code[index], branches[index])) read_later[slot] = true;
  }
  return needed;
}

Real exponential(Real a) {
  require(abs(a) <= Real(formulas::kLargestExponent));
  return Recording::joined([&] { return formulas::ordinary_exp(a); });
}

Real logarithm(Real a) {
  require(Real(formulas::kLeastNormal) <= a);
  require(a <= Real(formulas::kMostNormal));
  return Recording::joined([&] { return formulas::ordinary_log(a); });
}

std::optional<Real> power(Real a, Real b, char branch) {
  std::optional<Real> result;
  if (branch >= kShortcut) {
    const double exponent = kShortcuts[branch - kShortcut];
    require(b == Real(exponent));
    formulas::with_shortcut<Real>(exponent, [&](auto formula) { result = formula(a); });
  } else if (branch != kMixed) {
    for (const double exponent : kShortcuts) {
      if (branch == kNoShortcut) require(differ(b, Real(exponent)));
    }
    result = exponential(b * logarithm(a));
  }
  return result;
}

Real power_slope(Real a, Real b, Real c, char branch) {
  if (branch >= kShortcut && kShortcuts[branch - kShortcut] == 2) {
    require(b == Real(2.0));
    return a + a;
  }
  require(Real(formulas::kLeastNormal) <= abs(a));
  if (branch == kUnknown || branch == kMixed) return formulas::any_power_slope(a, b, c);
  require(differ(b, Real(2.0)));
  return formulas::ordinary_power_slope(a, b, c);
}

std::optional<Real> apply(Operation operation, Real a, Real b, Real c, char branch) {
  using V = Real;
  if (branch == kZero || branch == kNotZero) {
    const Real decides = operation == Operation::select ? a : b;
    require(branch == kZero ? decides == V(0.0) : differ(decides, V(0.0)));
    if (operation == Operation::select) return branch == kZero ? c : b;
    if (branch == kZero) return operation == Operation::exp_less ? exponential(a) : logarithm(a);
  }
  switch (operation) {
#define SC_CASE(name, value) \
  case Operation::name:      \
    return value;
    SC_PLAIN_FORMULAS(SC_CASE)
    SC_CASE(exp, exponential(a))
    SC_CASE(log, logarithm(a))
    SC_CASE(pow, power(a, b, branch))
    SC_CASE(pow_slope, power_slope(a, b, c, branch))
#undef SC_CASE
    default:
      return {};
  }
}

}  // namespace

std::string branches_of(Code code, const Slots& slots) {
  std::string branches;
  branches.reserve(code.size());
  for (const auto& instruction : code) branches += branch_of(instruction, slots);
  return branches;
}

std::optional<Steps> translate(Code code, const Slots& slots, const std::string& branches) {
  const Recording recording;
  const std::vector<bool> needed = needed_instructions(code, slots, branches);
  std::vector<std::optional<Real>> values(slots.count);
  std::vector<bool> loaded(slots.count);
  for (std::size_t slot = 0; slot < slots.constants; ++slot) values[slot] = Real(*slots.data[slot]);
  for (std::size_t index = 0; index < code.size(); ++index) {
    if (!needed[index]) continue;
    const auto [variant, result, a, b, c] = code[index];
    for (const int slot : operands_of(code[index], branches[index])) {
      if (values[slot]) continue;
      if (static_cast<std::size_t>(slot) >= slots.first_register) return {};
      values[slot] = Real(Action::load, {}, slot, slots.follows[slot] != 0);
      loaded[slot] = true;
    }
    const Real first = *values[a];
    values[result] = apply(operation_of(code[index]), first, values[b].value_or(first),
                           values[c].value_or(first), branches[index]);
    // Abandoned columns are run again, so their inputs must not have changed.
    if (!values[result] || loaded[result]) return {};
    if (slots.follows[result]) {
      Recording::take(Action::store, {values[result]->step}, result, true);
    } else if (static_cast<std::size_t>(result) < slots.first_register) {
      return {};
    }
  }
  return recording.finish();
}

}  // namespace sc::native

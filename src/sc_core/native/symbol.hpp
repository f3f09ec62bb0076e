// Stand-ins for a vector of doubles, on which the templates in lanes/formulas.hpp and
// tape/formulas.hpp record their steps. Simplifications change no bit of a result that is a number.
#pragma once

#include <bit>
#include <map>
#include <utility>

#include "sc_core/native/steps.hpp"

namespace sc::native {

// Collects the steps that symbols take on this thread while it lives. Equal steps are shared.
class Recording {
 public:
  Recording() { current_ = this; }
  Recording(const Recording&) = delete;
  ~Recording() { current_ = nullptr; }

  static int take(Action action, std::initializer_list<int> in, std::uint64_t datum = 0,
                  bool varies = false);
  static Step at(int index) { return current_->steps_[index]; }
  // Whether a step's sign bit is known to be clear, unless it is NaN.
  static bool unsigned_at(int index) { return current_->unsigned_[index]; }
  // Records a formula that has many intermediate values and one result.
  template <class Formula>
  static auto joined(Formula formula) {
    Steps& steps = current_->steps_;
    const std::size_t first = steps.size();
    const auto result = formula();
    for (std::size_t index = first; index + 1 < steps.size(); ++index) steps[index].joined = true;
    return result;
  }
  // The stores and requirements, with the steps that they need.
  Steps finish() const;

 private:
  static inline thread_local Recording* current_ = nullptr;
  Steps steps_;
  std::vector<bool> unsigned_;
  std::map<Step, int> indexes_;
};

template <class Number>
struct Symbol {
  explicit Symbol(Number value)
      : step(Recording::take(Action::constant, {}, std::bit_cast<std::uint64_t>(value))) {}
  Symbol(std::in_place_t, int index) : step(index) {}
  Symbol(Action action, std::initializer_list<int> in, std::uint64_t datum = 0, bool varies = false)
      : step(Recording::take(action, in, datum, varies)) {}

  int step;
};
using Real = Symbol<double>;
using Bits = Symbol<std::uint64_t>;

template <class To, class From>
Symbol<To> bitwise_cast(Symbol<From> value) {
  return {std::in_place, value.step};
}

inline Bits operator+(Bits a, Bits b) { return {Action::integer_add, {a.step, b.step}}; }
inline Bits operator-(Bits a, Bits b) { return {Action::integer_sub, {a.step, b.step}}; }
inline Bits operator|(Bits a, Bits b) { return {Action::bit_or, {a.step, b.step}}; }
inline Bits operator<<(Bits a, unsigned count) { return {Action::shift_left, {a.step}, count}; }
inline Bits operator>>(Bits a, unsigned count) { return {Action::shift_right, {a.step}, count}; }

Real operator+(Real a, Real b);
Real operator*(Real a, Real b);
Real fma(Real a, Real b, Real c);
Real abs(Real a);
inline Real operator-(Real a, Real b) { return {Action::sub, {a.step, b.step}}; }
inline Real operator/(Real a, Real b) { return {Action::div, {a.step, b.step}}; }
inline Real operator^(Real a, Real b) { return {Action::bit_xor, {a.step, b.step}}; }
inline Real sqrt(Real a) { return {Action::sqrt, {a.step}}; }

struct Test {
  Comparison comparison;
  Real a, b;
};
struct EitherTest {
  Test first, second;
};

inline Test operator==(Real a, Real b) { return {Comparison::equal, a, b}; }
inline Test operator<(Real a, Real b) { return {Comparison::less, a, b}; }
inline Test operator<=(Real a, Real b) { return {Comparison::less_equal, a, b}; }
inline Test differ(Real a, Real b) { return {Comparison::unequal, a, b}; }
inline Test isnan(Real a) { return {Comparison::unordered, a, a}; }
inline EitherTest operator|(Test first, Test second) { return {first, second}; }

void require(Test test);
Real select(Test test, Real chosen, Real otherwise);
inline Real select(EitherTest test, Real chosen, Real otherwise) {
  return select(test.first, chosen, select(test.second, chosen, otherwise));
}

}  // namespace sc::native

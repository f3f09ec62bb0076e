#include "sc_core/native/symbol.hpp"

#include <algorithm>
#include <optional>

namespace sc::native {
namespace {

constexpr std::uint64_t kSign = std::uint64_t{1} << 63;

bool is(int index, double value) {
  const Step step = Recording::at(index);
  return step.action == Action::constant && step.datum == std::bit_cast<std::uint64_t>(value);
}

bool is_unsigned(Real a) { return Recording::unsigned_at(a.step); }

// x, if `a` is -x.
std::optional<Real> negative_of(Real a) {
  const Step step = Recording::at(a.step);
  if (step.action != Action::bit_xor || !is(step.in[1], -0.0)) return {};
  return Real(std::in_place, step.in[0]);
}

}  // namespace

int Recording::take(Action action, std::initializer_list<int> in, std::uint64_t datum,
                    bool varies) {
  Steps& steps = current_->steps_;
  Step step{.action = action, .datum = datum};
  std::ranges::copy(in, step.in.begin());
  step.varies = varies || std::ranges::any_of(in, [&](int index) { return steps[index].varies; });
  const auto [entry, is_new] = current_->indexes_.try_emplace(step, static_cast<int>(steps.size()));
  if (!is_new && action != Action::store) return entry->second;
  const bool keeps_sign =
      action == Action::add || action == Action::mul || action == Action::mul_add;
  current_->unsigned_.push_back(action == Action::constant ? !(datum & kSign)
                                : action == Action::bit_and
                                    ? std::ranges::any_of(in, unsigned_at)
                                    : keeps_sign && std::ranges::all_of(in, unsigned_at));
  steps.push_back(step);
  return static_cast<int>(steps.size()) - 1;
}

Steps Recording::finish() const {
  std::vector<bool> needed(steps_.size());
  for (std::size_t index = steps_.size(); index-- > 0;) {
    const Step& step = steps_[index];
    if (step.action == Action::store || step.action == Action::require) needed[index] = true;
    for (const int source : step.in) {
      if (needed[index] && source != Step::kNone) needed[source] = true;
    }
  }
  Steps kept;
  std::vector<int> moved(steps_.size());
  for (std::size_t index = 0; index < steps_.size(); ++index) {
    if (!needed[index]) continue;
    moved[index] = static_cast<int>(kept.size());
    for (int& source : kept.emplace_back(steps_[index]).in) {
      if (source != Step::kNone) source = moved[source];
    }
  }
  return kept;
}

Real operator+(Real a, Real b) {
  return is(b.step, 0.0) && is_unsigned(a) ? a : Real(Action::add, {a.step, b.step});
}

Real operator*(Real a, Real b) {
  return is(a.step, 1) ? b : is(b.step, 1) ? a : Real(Action::mul, {a.step, b.step});
}

Real fma(Real a, Real b, Real c) {
  if (is(a.step, 1)) return b + c;
  if (is(b.step, 1)) return a + c;
  if (const auto x = negative_of(a)) return {Action::neg_mul_add, {x->step, b.step, c.step}};
  if (const auto x = negative_of(c)) return {Action::mul_sub, {a.step, b.step, x->step}};
  return {Action::mul_add, {a.step, b.step, c.step}};
}

Real abs(Real a) {
  a = negative_of(a).value_or(a);
  if (is_unsigned(a)) return a;
  const Step step = Recording::at(a.step);
  if (step.action == Action::constant) return {Action::constant, {}, step.datum & ~kSign};
  return {Action::bit_and, {a.step, Bits(~kSign).step}};
}

void require(Test test) {
  Recording::take(Action::require, {test.a.step, test.b.step},
                  static_cast<std::uint64_t>(test.comparison));
}

Real select(Test test, Real chosen, Real otherwise) {
  return {Action::choose,
          {test.a.step, test.b.step, chosen.step, otherwise.step},
          static_cast<std::uint64_t>(test.comparison)};
}

}  // namespace sc::native

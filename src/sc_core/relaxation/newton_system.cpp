#include "sc_core/relaxation/newton_system.hpp"

#include <algorithm>
#include <stdexcept>

namespace sc {

void NewtonSystem::validate() const {
  const auto require = [](bool holds) {
    if (!holds) throw std::invalid_argument("the Newton system is inconsistent");
  };
  const auto below = [](int index, std::size_t end) {
    return static_cast<std::size_t>(index) < end;
  };
  const std::size_t count = variables();
  require(program && !kept.empty() && states <= kept.size() && constants.size() == count &&
          right.size() == kept.size() && recursive <= states);
  program->require_within(kVariables, {count, 1, 1, false});
  program->require_within(kOutput, {~std::size_t{0}, 0, 0, true});
  program->require_within(kSettings, {kSettingCount});
  program->require_within(kOffsets, {count});
  program->require_within(kOldWeights, {count});
  program->require_within(kWeights, {count, 0, 0, true});
  program->require_within(kSummary, {kSummaryCount, 0, 0, true});

  const std::size_t rows = program->extent(kOutput).rows;
  std::vector<bool> is_kept(count);
  for (const int variable : kept) {
    require(below(variable, count) && !is_kept[variable]);
    is_kept[variable] = true;
  }
  for (std::size_t v = 0; v < count; ++v) {
    require(is_kept[v] ? constants[v] == -1 : below(constants[v], rows));
  }
  const auto check = [&](const Coefficient& coefficient, std::size_t owners) {
    const auto [owner, unknown, shift, row] = coefficient;
    require(below(owner, owners) && below(row, rows) && (shift == 0 || shift == -1) &&
            below(unknown, shift == 0 ? kept.size() : states));
  };
  for (const auto& coefficient : recursion) {
    check(coefficient, recursive);
    require(below(coefficient[1], coefficient[2] == 0 ? coefficient[0] : recursive));
  }
  for (const auto& coefficient : direct) {
    check(coefficient, kept.size());
    require(!below(coefficient[0], recursive));
  }
  for (const auto& coefficient : expansion) {
    check(coefficient, count);
    require(!is_kept[coefficient[0]]);
  }
  for (const auto& [equation, variable, row] : leads) {
    require(below(equation, kept.size()) && !below(equation, recursive) && below(variable, count) &&
            below(row, rows));
  }
  for (const int row : right) require(below(row, rows));
}

}  // namespace sc

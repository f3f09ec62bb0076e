// A policy of first or second order around a steady state. With u the states' distances from it,
// followed by the innovations,
//
//     y = steady + risk + linear u + quadratic (u_i u_j for i <= j).
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace sc::simulation {

struct Polynomial {
  std::size_t inputs() const { return states.size() + shocks; }

  // Works on `Lanes` independent points at once: `u` is inputs x Lanes, `result` variables x Lanes.
  // The squares are those of `squared`, which is `u` unless the caller prunes.
  template <std::size_t Lanes>
  void deviations(const double* u, const double* squared, double* __restrict result) const {
    const std::size_t n = steady.size();
    const auto add = [&](const double* column, const double* term) {
      for (std::size_t v = 0; v < n; ++v) {
        for (std::size_t k = 0; k < Lanes; ++k) result[v * Lanes + k] += column[v] * term[k];
      }
    };
    std::fill_n(result, n * Lanes, 0.0);
    for (std::size_t i = 0; i < inputs(); ++i) add(&linear[i * n], u + i * Lanes);
    if (squared == nullptr || quadratic.empty()) return;
    double term[Lanes];
    std::fill_n(term, Lanes, 1.0);
    add(risk.data(), term);
    const double* column = quadratic.data();
    for (std::size_t i = 0; i < inputs(); ++i) {
      for (std::size_t j = i; j < inputs(); ++j, column += n) {
        for (std::size_t k = 0; k < Lanes; ++k) {
          term[k] = squared[i * Lanes + k] * squared[j * Lanes + k];
        }
        add(column, term);
      }
    }
  }

  std::vector<std::size_t> states;  // The variable of each.
  std::size_t shocks = 0;
  std::vector<double> steady, risk;       // In logs for positive variables.
  std::vector<double> linear, quadratic;  // A column of all variables for each term.
};

}  // namespace sc::simulation

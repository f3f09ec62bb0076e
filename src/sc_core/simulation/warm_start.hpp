// Predicts how a plan will move when news arrives, from how this draw's earlier plans did: a
// least-squares fit of their moves on their news, in which old periods fade. News is one number for
// each cause of a move, such as a shock. The fit costs no evaluation of the model, follows a
// growing economy, and usually saves a Newton iteration.
#pragma once

#include <cstddef>
#include <vector>

#include "sc_core/lanes/table.hpp"

namespace sc::simulation {

class WarmStart {
 public:
  // Moves are relative for the `positive` variables.
  WarmStart(std::vector<bool> positive, std::size_t horizon, std::size_t causes);

  void forget();
  // Whether news like this has been seen, so that `predict` does not extrapolate far.
  bool knows(const double* news);
  // Moves one variable's plan.
  void predict(std::size_t variable, const double* news, double* plan);
  // Call `observe` with a period's news, then `learn` with each variable's two plans.
  void observe(const double* news);
  void learn(std::size_t variable, const double* before, const double* after);

 private:
  // Solves for gain_ = inverse(moments_) news.
  bool weigh(const double* news);
  double* slopes(std::size_t variable, std::size_t cause) {
    return slopes_[variable * causes_ + cause];
  }

  std::vector<bool> positive_;
  std::size_t horizon_, causes_;
  Table slopes_;
  std::vector<double> moments_, system_, gain_, observed_, row_;
};

}  // namespace sc::simulation

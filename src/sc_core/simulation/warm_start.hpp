// Predicts how a plan will move when news arrives, from how that draw's earlier plans did: a
// least-squares fit of their moves on their news, in which old periods fade. News is one number for
// each cause of a move, such as a shock. The fit costs no evaluation of the model, follows a
// growing economy, and usually saves a Newton iteration.
#pragma once

#include <vector>

#include "sc_core/simulation/planner.hpp"
#include "sc_core/simulation/warm_start_kernels.hpp"

namespace sc::simulation {

// Plans have `width` values for each period, and are padded to whole vectors.
class WarmStart {
 public:
  // Moves are relative for the `positive` variables.
  WarmStart(std::vector<bool> positive, std::size_t horizon, std::size_t width, std::size_t causes);

  void forget(std::size_t lane);
  // `news` is causes x width. News unlike any seen so far predicts no move.
  void hear(Lanes lanes, const double* news);
  void predict(std::size_t variable, const double* plan, double* result);
  // Takes in the news last heard; then each variable's plan must `adopt` its solution.
  void remember(Lanes lanes);
  void adopt(std::size_t variable, double* plan, const double* solved);

 private:
  double* moments(std::size_t lane) { return moments_.data() + lane * causes_ * causes_; }
  // The inverse of a lane's moments times its news; null if that fails.
  const double* weigh(std::size_t lane);
  // Sets a lane of a vector; the only one stands for all.
  void put(double* vector, std::size_t lane, double value) const;
  MoveFit fit(std::size_t variable, const Table& news);

  std::vector<bool> positive_;
  std::size_t horizon_, width_, causes_;
  Table slopes_;
  Table news_, trusted_news_, gains_, adopting_;  // One vector a row.
  std::vector<double> moments_, system_;
};

}  // namespace sc::simulation

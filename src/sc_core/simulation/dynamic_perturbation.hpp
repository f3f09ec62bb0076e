// Dynamic perturbation (Mennuni, 2013). A pass draws a guide path from the current state, then
// builds a local policy at each of its points, from the last back to the first. Further passes
// draw the guide with those policies, and converge to the extended path.
#pragma once

#include <optional>

#include "sc_core/simulation/local_policy.hpp"
#include "sc_core/simulation/polynomial.hpp"

namespace sc::simulation {

struct DynamicPerturbationOptions {
  int passes = 0;  // 0: until the guide moves by at most `tolerance`.
  int max_passes = 30;
  double tolerance = 1e-8;
  bool keep_slopes = false;
  std::vector<double> floors;  // By state: the least size by which a move in levels is divided.
  // Draws the first guide, and gives the last policy. Without it, the policies along the path with
  // no shocks do both.
  std::optional<Polynomial> steady_policy;
};

// The policy of every date around `setting.reference`. Returns nothing where one cannot be found.
std::optional<std::vector<LocalPolicy>> reference_policies(
    const Setting& setting, const DynamicPerturbationOptions& options, Interrupt& interrupt);

// Its figures are the passes, the last move of the guide and, with `keep_slopes`, the slopes of
// the policy. The arguments must outlive it. `draws` is how many it will get.
std::unique_ptr<Planner> make_dynamic_perturbation(const Setting& setting,
                                                   const DynamicPerturbationOptions& options,
                                                   const std::vector<LocalPolicy>& reference,
                                                   std::size_t draws);

}  // namespace sc::simulation

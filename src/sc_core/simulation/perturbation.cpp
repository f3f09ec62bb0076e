#include "sc_core/simulation/perturbation.hpp"

#include "sc_core/parallel.hpp"

namespace sc::simulation {

void simulate_polynomial(const Polynomial& policy, const double* initial, bool prune,
                         const Job& job, std::size_t threads, Interrupt& interrupt) {
  constexpr std::size_t kLanes = kMaxLanes;
  const std::size_t states = policy.states.size(), all = job.draws * job.periods;
  const auto run_group = [&](std::size_t group, Interrupt& own) {
    const std::size_t first = group * kLanes, lanes = std::min(kLanes, job.draws - first);
    std::vector<double> u(policy.inputs() * kLanes), result(policy.steady.size() * kLanes);
    for (std::size_t j = 0; j < states; ++j) std::fill_n(&u[j * kLanes], kLanes, initial[j]);
    std::vector<double> first_order = u;
    const auto carry = [&](std::vector<double>& to) {
      for (std::size_t j = 0; j < states; ++j) {
        std::copy_n(&result[policy.states[j] * kLanes], kLanes, &to[j * kLanes]);
      }
    };
    for (std::size_t period = 0; period < job.periods; ++period) {
      if (period % 16 == 0) own.poll();
      const std::size_t at = first * job.periods + period;
      for (std::size_t shock = 0; shock < policy.shocks; ++shock) {
        for (std::size_t k = 0; k < lanes; ++k) {
          const std::size_t slot = (states + shock) * kLanes + k;
          u[slot] = first_order[slot] = job.innovations[shock * all + at + k * job.periods];
        }
      }
      policy.deviations<kLanes>(u.data(), (prune ? first_order : u).data(), result.data());
      for (std::size_t v = 0; v < job.variables; ++v) {
        for (std::size_t k = 0; k < lanes; ++k) {
          job.values[v * all + at + k * job.periods] = result[v * kLanes + k];
        }
      }
      carry(u);
      if (!prune) continue;
      policy.deviations<kLanes>(first_order.data(), nullptr, result.data());
      carry(first_order);
    }
  };
  run_on_threads((job.draws + kLanes - 1) / kLanes, threads, interrupt, [&] { return run_group; });
}

}  // namespace sc::simulation

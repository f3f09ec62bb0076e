// Backwards from the end, z_{t+1} = G_{t+1} s_t + g_{t+1}, with s the states in z, turns period t
// into (B_t + C_t G_{t+1}) z_t = -A_t s_{t-1} + r_t - C_t g_{t+1}, which gives [G_t | g_t].
// A forward pass then applies these rules.
#include <algorithm>
#include <type_traits>

#include "sc_core/linalg/block_system.hpp"
#include "sc_core/linalg/dense.hpp"

namespace sc {
namespace {

template <std::size_t N>
using Fixed = std::integral_constant<std::size_t, N>;

class SweepSolver final : public BlockSolver {
 public:
  SweepSolver(const BlockSystem& system, const Lapack* lapack)
      : system_(system),
        lapack_(lapack),
        dense_(lapack),
        n_(system.size),
        lagged_(n_ <= kLargestFixed ? n_ : system.states),
        rule_size_(n_ * (lagged_ + 1)),
        rules_(new double[system.periods * rule_size_]),
        zeros_(n_ <= kLargestFixed ? system.periods : 0) {
    for (const auto& entry : system.entries) (entry.shift > 0 ? leads_ : others_).push_back(entry);
  }

  std::optional<std::size_t> solve(Table& solution, Interrupt& interrupt) override {
    tail_ = system_.periods - (system_.last_reaches_back ? 2 : 1);
    if (!solve_tail()) return system_.periods - 1;
    switch (n_) {
      case 1:
        return finish(sweep_fixed<1>(), solution, Fixed<1>{}, Fixed<1>{});
      case 2:
        return finish(sweep_fixed<2>(), solution, Fixed<2>{}, Fixed<2>{});
      case 3:
        return finish(sweep_fixed<3>(), solution, Fixed<3>{}, Fixed<3>{});
      case 4:
        return finish(sweep_fixed<4>(), solution, Fixed<4>{}, Fixed<4>{});
      default:
        return finish(sweep(interrupt), solution, n_, lagged_);
    }
  }

 private:
  // Up to this size the code is unrolled, and treats every unknown as a state.
  static constexpr std::size_t kLargestFixed = 4;

  // [G_t | g_t], column-major.
  double* rule(std::size_t period) { return rules_.get() + period * rule_size_; }

  // Solves the periods from tail_ on as one block, so both their rules refer to s_{tail_ - 1}.
  bool solve_tail() {
    const std::size_t span = system_.periods - tail_, size = span * n_;
    work_.assign(size * (size + lagged_ + 1), 0.0);
    double* const right = work_.data() + size * (size + lagged_);
    const auto add = [&](std::size_t offset, int equation, int unknown, int shift, double value) {
      const int period = static_cast<int>(offset) + shift;
      const std::size_t column = period < 0 ? size + unknown : period * n_ + unknown;
      work_[column * size + offset * n_ + equation] += period < 0 ? -value : value;
    };
    if (span == 2) {
      for (const auto& e : system_.entries) add(0, e.equation, e.unknown, e.shift, e.values[tail_]);
      for (std::size_t i = 0; i < n_; ++i) right[i] = system_.right[i][tail_];
    }
    for (const auto& e : system_.last_entries)
      add(span - 1, e.equation, e.unknown, e.shift, e.value);
    std::copy_n(system_.last_right.data(), n_, right + size - n_);
    if (!dense_.solve(work_.data(), size, size + lagged_ + 1)) return false;
    for (std::size_t offset = 0; offset < span; ++offset) {
      for (std::size_t j = 0; j <= lagged_; ++j) {
        std::copy_n(&work_[(size + j) * size + offset * n_], n_, rule(tail_ + offset) + j * n_);
      }
    }
    return true;
  }

  template <std::size_t N>
  std::optional<std::size_t> sweep_fixed() {
    const double* blocks[3][N * N];
    const double* right[N];
    for (auto& block : blocks) std::fill_n(block, N * N, zeros_.data());
    for (const auto& e : system_.entries)
      blocks[e.shift + 1][e.unknown * N + e.equation] = e.values;
    std::copy_n(system_.right.data(), N, right);
    double next[N * (N + 1)];
    std::copy_n(rule(tail_), N * (N + 1), next);
    for (std::size_t t = tail_; t-- > 0;) {
      double matrix[N * (2 * N + 1)];
      for (std::size_t at = 0; at < N * N; ++at) {
        matrix[at] = blocks[1][at][t];
        matrix[N * N + at] = -blocks[0][at][t];
      }
      for (std::size_t i = 0; i < N; ++i) {
        double known = right[i][t];
        for (std::size_t k = 0; k < N; ++k) {
          const double lead = blocks[2][k * N + i][t];
          for (std::size_t j = 0; j < N; ++j) matrix[j * N + i] += lead * next[j * N + k];
          known -= lead * next[N * N + k];
        }
        matrix[2 * N * N + i] = known;
      }
      if (!gauss_jordan(matrix, Fixed<N>{}, Fixed<2 * N + 1>{})) return t;
      double* const stored = rules_.get() + t * N * (N + 1);
      for (std::size_t at = 0; at < N * (N + 1); ++at) stored[at] = next[at] = matrix[N * N + at];
    }
    return std::nullopt;
  }

  std::optional<std::size_t> sweep(Interrupt& interrupt) {
    const std::size_t poll_every = 1 + 100'000 / (n_ * n_ * n_);
    for (std::size_t t = tail_; t-- > 0;) {
      if (t % poll_every == 0) interrupt.poll();
      work_.assign(n_ * n_ + rule_size_, 0.0);
      double* const right = work_.data() + n_ * (n_ + lagged_);
      add_leads(t, work_.data(), right);
      for (const auto& e : others_) {
        const std::size_t column = e.shift < 0 ? n_ + e.unknown : e.unknown;
        work_[column * n_ + e.equation] += e.shift < 0 ? -e.values[t] : e.values[t];
      }
      for (std::size_t i = 0; i < n_; ++i) right[i] += system_.right[i][t];
      if (!dense_.solve(work_.data(), n_, n_ + lagged_ + 1)) return t;
      std::copy_n(work_.data() + n_ * n_, rule_size_, rule(t));
    }
    return std::nullopt;
  }

  // Puts C_t G_{t+1} into the zeroed `block`, and -C_t g_{t+1} into `right`.
  void add_leads(std::size_t t, double* block, double* right) {
    const double* const next = rule(t + 1);
    for (const auto& e : leads_) right[e.equation] -= e.values[t] * next[lagged_ * n_ + e.unknown];
    // BLAS does about 25 dense multiplications in the time of one scattered one.
    if (lapack_ != nullptr && n_ >= DenseSolver::kLapackFrom && 25 * leads_.size() > n_ * n_) {
      lead_block_.resize(n_ * n_);
      for (const auto& e : leads_) lead_block_[e.unknown * n_ + e.equation] = e.values[t];
      const auto n = static_cast<Lapack::Index>(n_);
      lapack_->gemm(n, static_cast<Lapack::Index>(lagged_), n, 1, lead_block_.data(), n, next, n, 0,
                    block, n);
      return;
    }
    for (std::size_t j = 0; j < lagged_; ++j) {
      for (const auto& e : leads_)
        block[j * n_ + e.equation] += e.values[t] * next[j * n_ + e.unknown];
    }
  }

  // Finds s_{-1}. Under extrapolation it solves s = shift + first s_0(s) + second s_1(s_0(s)).
  bool find_start(Table& solution) {
    const std::size_t m = system_.states;
    const auto [first, second] = system_.start;
    work_.assign(m * (m + 1), 0.0);
    std::copy_n(system_.start_shift.data(), m, work_.data() + m * m);
    if (system_.start.active()) {
      for (std::size_t j = 0; j <= m; ++j) {
        const double* const now = rule(0) + (j < m ? j : lagged_) * n_;
        for (std::size_t i = 0; i < m; ++i) {
          double later = j < m ? 0 : rule(1)[lagged_ * n_ + i];
          for (std::size_t k = 0; k < m; ++k) later += rule(1)[k * n_ + i] * now[k];
          const double combined = first * now[i] + second * later;
          work_[j * m + i] += j < m ? (i == j) - combined : combined;
        }
      }
      if (!dense_.solve(work_.data(), m, m + 1)) return false;
    }
    for (std::size_t i = 0; i < n_; ++i) solution[i][-1] = i < m ? work_[m * m + i] : 0;
    return true;
  }

  template <class Size>
  std::optional<std::size_t> finish(std::optional<std::size_t> singular, Table& solution, Size n,
                                    Size lagged) {
    if (singular) return singular;
    if (!find_start(solution)) return 0;
    double on_stack[2 * kLargestFixed];
    work_.resize(2 * n_);
    double* const before = std::is_same_v<Size, std::size_t> ? work_.data() : on_stack;
    double* const now = before + n;
    double* const out = solution[0];
    const std::size_t stride = solution.stride(), periods = system_.periods, tail = tail_;
    for (std::size_t i = 0; i < n; ++i) before[i] = solution[i][-1];
    const double* coefficients = rules_.get();
    for (std::size_t t = 0; t < periods; ++t, coefficients += n * (lagged + 1)) {
      for (std::size_t i = 0; i < n; ++i) now[i] = coefficients[lagged * n + i];
      for (std::size_t j = 0; j < lagged; ++j) {
        for (std::size_t i = 0; i < n; ++i) now[i] += coefficients[j * n + i] * before[j];
      }
      for (std::size_t i = 0; i < n; ++i) out[i * stride + t] = now[i];
      if (t < tail) std::copy_n(now, std::size_t{n}, before);
    }
    return std::nullopt;
  }

  const BlockSystem& system_;
  const Lapack* lapack_;
  DenseSolver dense_;
  std::size_t n_, lagged_, rule_size_, tail_ = 0;
  std::unique_ptr<double[]> rules_;
  std::vector<double> zeros_, work_, lead_block_;
  std::vector<BlockSystem::Entry> leads_, others_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_sweep_solver(const BlockSystem& system, const Lapack* lapack) {
  return std::make_unique<SweepSolver>(system, lapack);
}

}  // namespace sc

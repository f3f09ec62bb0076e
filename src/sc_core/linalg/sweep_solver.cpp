// Backwards from the end, z_{t+1} = G_{t+1} s_t + g_{t+1}, with s the states in z, turns period t
// into (B_t + C_t G_{t+1}) z_t = -A_t s_{t-1} + r_t - C_t g_{t+1}, which gives [G_t | g_t].
// A forward pass then applies these rules.
#include <algorithm>
#include <stdexcept>

#include "sc_core/linalg/block_system.hpp"
#include "sc_core/linalg/dense.hpp"
#include "sc_core/linalg/sweep_kernels.hpp"

namespace sc {
namespace {

class SweepSolver final : public BlockSolver {
 public:
  SweepSolver(const BlockSystem& system, const Lapack* lapack)
      : system_(system),
        lapack_(lapack),
        dense_(lapack),
        n_(system.size),
        lagged_(small() ? n_ : system.states),
        rule_size_(n_ * (lagged_ + 1) * system.width),
        rules_(1, (system.periods + 1) * rule_size_, 0),
        zeros_(small() ? 1 : 0, system.periods * system.width) {
    if (system.width > 1 && !small()) throw std::invalid_argument("too large for lanes");
    for (const auto& entry : system.entries) (entry.shift > 0 ? leads_ : others_).push_back(entry);
    if (small()) {
      plan_small();
    } else if (lapack == nullptr || n_ < kLapackSweepFrom) {
      plan_rows();
    }
  }

  std::optional<std::size_t> solve(Table& solution, Interrupt& interrupt) override {
    tail_ = system_.periods - (!system_.last_apart ? 0 : system_.last_reaches_back ? 2 : 1);
    if (system_.last_apart && !solve_tail()) return system_.periods - 1;
    if (small()) {
      small_.tail = tail_;
      if (const auto period = SC_IN_LANES(sweep_small)(small_); period >= 0) return period;
    } else if (const auto period = sweep(interrupt)) {
      return period;
    }
    if (system_.width == 1 && !find_start(solution)) return 0;
    small() ? SC_IN_LANES(apply_small)(small_, solution[0], solution.stride()) : apply(solution);
    return std::nullopt;
  }

 private:
  bool small() const { return n_ <= kLargestSmallBlock; }
  // [G_t | g_t], column-major. The one after the last period stays zero.
  double* rule(std::size_t period) { return rules_[0] + period * rule_size_; }

  void plan_small() {
    small_ = {n_, system_.periods, system_.width, 0, {}, {}, rules_[0]};
    for (auto& block : small_.blocks) std::fill_n(block, n_ * n_, zeros_[0]);
    for (const auto& e : system_.entries) {
      small_.blocks[e.shift + 1][e.unknown * n_ + e.equation] = e.values;
    }
    std::copy_n(system_.right.data(), n_, small_.right);
  }

  void plan_rows() {
    rows_ = Table(n_, padded(n_) + lagged_ + 1, 0);
    next_rows_ = Table(n_, lagged_, 0);
    order_.resize(2 * n_);
    panel_ = Table(1, kPanel * padded(n_), 0);
    for (const auto& e : leads_) {
      scaled_.push_back({rows_[e.equation], next_rows_[e.unknown], e.values});
    }
  }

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

  std::optional<std::size_t> sweep(Interrupt& interrupt) {
    const std::size_t poll_every = 1 + 100'000 / (n_ * n_ * n_);
    for (std::size_t i = 0; i < n_ && !order_.empty(); ++i) {
      for (std::size_t j = 0; j < lagged_; ++j) next_rows_[i][j] = rule(tail_)[j * n_ + i];
    }
    for (std::size_t t = tail_; t-- > 0;) {
      if (t % poll_every == 0) interrupt.poll();
      if (!(order_.empty() ? eliminate_with_lapack(t) : eliminate_by_rows(t))) return t;
    }
    return std::nullopt;
  }

  bool eliminate_by_rows(std::size_t t) {
    const std::size_t first_lag = padded(n_), right = first_lag + lagged_;
    const double* const constants = rule(t + 1) + lagged_ * n_;
    std::fill(rows_[0], rows_[n_], 0.0);
    SC_IN_LANES(add_scaled_rows)(scaled_.data(), scaled_.size(), t, lagged_);
    for (std::size_t i = 0; i < n_; ++i) rows_[i][right] = system_.right[i][t];
    for (const auto& e : leads_) rows_[e.equation][right] -= e.values[t] * constants[e.unknown];
    for (const auto& e : others_) {
      if (e.shift < 0) rows_[e.equation][first_lag + e.unknown] = -e.values[t];
      if (e.shift == 0) rows_[e.equation][e.unknown] += e.values[t];
    }
    const BlockRows block{n_, lagged_, rows_.stride(), rows_[0], order_.data(), panel_[0]};
    if (!SC_IN_LANES(eliminate_rows)(block)) return false;
    for (std::size_t i = 0; i < n_; ++i) {
      std::copy_n(rows_[order_[i]] + first_lag, lagged_, next_rows_[i]);
    }
    double* stored = rule(t);  // In order, as the rules of all periods outgrow the cache.
    for (std::size_t j = 0; j <= lagged_; ++j) {
      for (std::size_t i = 0; i < n_; ++i) *stored++ = rows_[order_[i]][first_lag + j];
    }
    return true;
  }

  bool eliminate_with_lapack(std::size_t t) {
    work_.assign(n_ * n_ + rule_size_, 0.0);
    double* const right = work_.data() + n_ * (n_ + lagged_);
    add_leads(t, work_.data(), right);
    for (const auto& e : others_) {
      const std::size_t column = e.shift < 0 ? n_ + e.unknown : e.unknown;
      work_[column * n_ + e.equation] += e.shift < 0 ? -e.values[t] : e.values[t];
    }
    for (std::size_t i = 0; i < n_; ++i) right[i] += system_.right[i][t];
    if (!dense_.solve(work_.data(), n_, n_ + lagged_ + 1)) return false;
    std::copy_n(work_.data() + n_ * n_, rule_size_, rule(t));
    return true;
  }

  // Puts C_t G_{t+1} into the zeroed `block`, and -C_t g_{t+1} into `right`.
  void add_leads(std::size_t t, double* block, double* right) {
    const double* const next = rule(t + 1);
    for (const auto& e : leads_) right[e.equation] -= e.values[t] * next[lagged_ * n_ + e.unknown];
    // BLAS does about 25 dense multiplications in the time of one scattered one.
    if (25 * leads_.size() > n_ * n_) {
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

  void apply(Table& solution) {
    work_.resize(2 * n_);
    double *const before = work_.data(), *const now = before + n_;
    for (std::size_t i = 0; i < n_; ++i) before[i] = solution[i][-1];
    for (std::size_t t = 0; t < system_.periods; ++t) {
      const double* const coefficients = rule(t);
      std::copy_n(coefficients + lagged_ * n_, n_, now);
      for (std::size_t j = 0; j < lagged_; ++j) {
        const double state = before[j];
        for (std::size_t i = 0; i < n_; ++i) now[i] += coefficients[j * n_ + i] * state;
      }
      for (std::size_t i = 0; i < n_; ++i) solution[i][t] = now[i];
      if (t < tail_) std::copy_n(now, n_, before);
    }
  }

  const BlockSystem& system_;
  const Lapack* lapack_;
  DenseSolver dense_;
  std::size_t n_, lagged_, rule_size_, tail_ = 0;
  Table rules_, zeros_, rows_, next_rows_, panel_;
  std::vector<double> work_, lead_block_;
  std::vector<BlockSystem::Entry> leads_, others_;
  SmallSweep small_{};
  std::vector<ScaledRow> scaled_;
  std::vector<std::size_t> order_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_sweep_solver(const BlockSystem& system, const Lapack* lapack) {
  return std::make_unique<SweepSolver>(system, lapack);
}

}  // namespace sc

#include "sc_core/expectations/own_paths.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace sc::expectations {
namespace {

class OwnPaths {
 public:
  OwnPaths(const Dynamics& dynamics, const FixedInputs& draws, const CoefficientSearch& search,
           std::size_t terms, std::span<const double> centre, const Fits& fits)
      : dynamics_(dynamics),
        draws_(draws),
        centre_(centre),
        fits_(fits),
        solver_(dynamics),
        regression_(centre.size() + 1, terms),
        factors_(centre.size() + 1 + terms),
        searches_(std::min(kColumns, draws.count), search),
        initial_(column_rows(dynamics.width())),
        rule_(column_rows(dynamics.rule_size, 0)),
        shocks_(column_rows(draws.periods * dynamics.shocks, 0)),
        sums_(column_rows(factors_ * (factors_ + 1) / 2)),
        points_(2, dynamics.width() * kColumns, 0, 1),
        extras_(kBlock + 1, dynamics.extras * kColumns, 0, 1),
        scratch_(1, factors_ * kBlock * kMaxLanes, 0),
        regressors_(centre.size()),
        order_(centre.size()) {
    solver_.bind(kRule, rule_[0]);
    order_regressors();
  }

  void run(Interrupt& interrupt) {
    std::size_t next = 0, columns = searches_.size();
    for (; next < columns; ++next) begin(next, next);
    while (columns) {
      interrupt.poll();
      const Columns feasible = pass(columns);
      // From the last column down, so that one that moves into a gap has had its turn.
      for (std::size_t column = columns; column-- > 0;) {
        const bool fitted = (feasible >> column & 1) &&
                            regression_.estimate(sums_[0] + column, places_.data(), centre_.data());
        const Progress progress = searches_[column].advance(fitted ? &regression_ : nullptr);
        if (progress == Progress::running) continue;
        record(column, progress, fitted);
        if (next < draws_.count) {
          begin(column, next++);
        } else if (column != --columns) {
          std::swap(searches_[column], searches_[columns]);
          load(column, draw_of_[columns]);
        }
      }
    }
  }

 private:
  // The kernel wants first the regressors that no pass changes; the regression, their own order.
  void order_regressors() {
    std::iota(order_.begin(), order_.end(), 0);
    const auto is_fixed = [&](std::size_t i) { return draws_.sources[i] != -1; };
    fixed_ = order_.size() - std::ranges::stable_partition(order_, is_fixed).size();
    std::vector<std::size_t> rank(factors_);
    std::iota(rank.begin(), rank.end(), 0);
    for (const std::size_t i : order_) {
      ordered_centre_.push_back(centre_[i]);
      rank[1 + i] = ordered_centre_.size();
    }
    for (std::size_t i = 0; i < factors_; ++i) {
      for (std::size_t j = i; j < factors_; ++j) {
        const auto [column, row] = std::minmax(rank[i], rank[j]);
        places_.push_back((row * (row + 1) / 2 + column) * kColumns);
      }
    }
  }

  void load(std::size_t column, std::size_t draw) {
    draw_of_[column] = draw;
    fill_column(draws_.initial + draw * dynamics_.width(), dynamics_.width(), initial_[0], column);
    fresh_ |= Columns{1} << column;
  }

  // The inputs of all periods outgrow the cache. So they are fetched ahead, and a new draw's are
  // written on its first pass, when they come by anyway.
  const double* inputs(std::size_t period, std::size_t columns) {
    constexpr std::size_t kAhead = 3;
    const std::size_t rows = dynamics_.shocks;
    double* now = shocks_[0] + period * rows * kColumns;
    for (std::size_t i = 0; i < rows && period + kAhead < draws_.periods; ++i) {
      for (std::size_t column = 0; column < columns; column += kMaxLanes) {
        __builtin_prefetch(now + (kAhead * rows + i) * kColumns + column, 0, 2);
      }
    }
    for (Columns left = fresh_; left; left &= left - 1) {
      const std::size_t column = std::countr_zero(left);
      const double* from = draws_.inputs + draw_of_[column] * draws_.periods + period;
      for (std::size_t i = 0; i < rows; ++i, from += draws_.count * draws_.periods) {
        fetch_ahead(from);
        now[i * kColumns + column] = *from;
      }
    }
    return now;
  }

  // Adds the `count` periods from `first`, whose extras are at hand with those of the next.
  void observe(std::size_t first, std::size_t count, std::size_t columns) {
    const std::size_t stride = dynamics_.shocks * kColumns;
    for (std::size_t at = 0; at < regressors_.size(); ++at) {
      const std::size_t i = order_[at];
      const int source = draws_.sources[i];
      regressors_[at] = source < 0
                            ? Series{extras_[0] + i * kColumns, extras_.stride()}
                            : Series{shocks_[0] + first * stride + source * kColumns, stride};
    }
    const Series fitted{extras_[0] + centre_.size() * kColumns, extras_.stride()};
    const Observations block{
        regressors_.data(),     fitted, count, centre_.size(), regression_.terms,
        ordered_centre_.data(), fixed_, fresh_};
    SC_IN_LANES(add_cross_products)(block, first == 0, columns, scratch_[0], sums_[0]);
  }

  void begin(std::size_t column, std::size_t draw) {
    load(column, draw);
    searches_[column].start(fits_.coefficients + draw * dynamics_.rule_size);
  }

  // Simulates all columns and sums their cross products. Returns those that reached the end.
  Columns pass(std::size_t columns) {
    for (std::size_t column = 0; column < columns; ++column) {
      fill_column(searches_[column].coefficients().data(), dynamics_.rule_size, rule_[0], column);
    }
    Columns alive = first_columns(columns);
    std::size_t slot = 0;
    for (std::size_t period = 0; period < draws_.periods && alive; ++period, ++slot) {
      // The points take turns in two small buffers, which stay in the cache.
      const double* known = period ? points_[period % 2] : initial_[0];
      double* found = points_[(period + 1) % 2];
      solver_.select_period(period);
      solver_.bind(kShocks, inputs(period, columns));
      period ? solver_.guess_onward(known, found) : solver_.guess_guide(found);
      alive = solver_.solve(known, found, extras_[slot], alive, columns);
      if (slot == kBlock || period + 1 == draws_.periods) {
        observe(period - slot, slot, columns);
        for (std::size_t row = 0; row < dynamics_.extras; ++row) {
          if (row < centre_.size() && draws_.sources[row] >= 0) continue;
          std::copy_n(extras_[slot] + row * kColumns, kColumns, extras_[0] + row * kColumns);
        }
        slot = 0;
      }
      if (period + 1 == draws_.periods) fresh_ = 0;
    }
    return alive;
  }

  void record(std::size_t column, Progress progress, bool fitted) {
    const CoefficientSearch& search = searches_[column];
    const std::size_t draw = draw_of_[column], size = dynamics_.rule_size;
    for (std::size_t i = 0; i < size; ++i) {
      const double used = fits_.coefficients[draw * size + i] = search.coefficients()[i];
      fits_.estimates[draw * size + i] = fitted ? used + regression_.change[i] : NAN;
    }
    for (auto [from, to] : {std::pair{&regression_.variances, fits_.variances},
                            std::pair{&regression_.factor, fits_.factors}}) {
      std::ranges::transform(*from, to + draw * from->size(),
                             [fitted](double value) { return fitted ? value : NAN; });
    }
    std::ranges::copy(std::initializer_list<double>{static_cast<double>(progress),
                                                    static_cast<double>(search.passes()),
                                                    search.damping(), search.distance()},
                      fits_.searches + 4 * draw);
  }

  const Dynamics& dynamics_;
  const FixedInputs& draws_;
  std::span<const double> centre_;
  const Fits& fits_;
  PeriodSolver solver_;
  Regression regression_;
  std::size_t factors_;
  std::vector<CoefficientSearch> searches_;
  Table initial_, rule_, shocks_, sums_, points_, extras_, scratch_;
  std::vector<Series> regressors_;
  std::vector<std::size_t> order_, places_;
  std::vector<double> ordered_centre_;
  std::size_t fixed_ = 0;
  Columns fresh_ = 0;
  std::size_t draw_of_[kColumns] = {};
};

}  // namespace

void fit_own_paths(const Dynamics& dynamics, const FixedInputs& draws,
                   const SearchSettings& settings, const std::vector<unsigned char>& corrected,
                   std::span<const double> centre, const Fits& fits, Interrupt& interrupt) {
  const CoefficientSearch search(settings, centre.size() + 1, corrected);
  OwnPaths(dynamics, draws, search, corrected.size(), centre, fits).run(interrupt);
}

}  // namespace sc::expectations

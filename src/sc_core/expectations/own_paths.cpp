#include "sc_core/expectations/own_paths.hpp"

#include <algorithm>
#include <cmath>

namespace sc::expectations {
namespace {

class OwnPaths {
 public:
  OwnPaths(const Dynamics& dynamics, const Draws& draws, const CoefficientSearch& search,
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
        own_(column_rows(dynamics.own_parameters)),
        rule_(column_rows(dynamics.rule_size, 0)),
        shocks_(column_rows(draws.periods * dynamics.shocks, 0)),
        sums_(column_rows(factors_ * (factors_ + 1) / 2)),
        points_(2, dynamics.width() * kColumns, 0, 1),
        extras_(kBlock + 1, dynamics.extras * kColumns, 0, 1),
        scratch_(1, factors_ * kBlock * kMaxLanes, 0) {
    solver_.bind(kOwnParameters, own_[0]);
    solver_.bind(kRule, rule_[0]);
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
                            regression_.estimate(sums_[0] + column, kColumns, centre_.data());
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
  void load(std::size_t column, std::size_t draw) {
    draw_of_[column] = draw;
    const std::size_t width = dynamics_.width(), own = dynamics_.own_parameters;
    const std::size_t shocks = draws_.periods * dynamics_.shocks;
    fill_column(draws_.initial + draw * width, width, initial_[0], column);
    fill_column(draws_.own_parameters + draw * own, own, own_[0], column);
    fill_column(draws_.shocks + draw * shocks, shocks, shocks_[0], column);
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
    std::fill_n(sums_[0], factors_ * (factors_ + 1) / 2 * kColumns, 0.0);
    Columns alive = first_columns(columns);
    std::size_t slot = 0;
    for (std::size_t period = 0; period < draws_.periods && alive; ++period, ++slot) {
      // The points take turns in two small buffers, which stay in the cache.
      const double* known = period ? points_[period % 2] : initial_[0];
      double* found = points_[(period + 1) % 2];
      solver_.select_period(period);
      solver_.bind(kShocks, shocks_[0] + period * dynamics_.shocks * kColumns);
      period ? solver_.guess_onward(known, found) : solver_.guess_guide(found);
      alive = solver_.solve(known, found, extras_[slot], alive, columns);
      if (slot == kBlock || period + 1 == draws_.periods) {
        const Observations block{extras_[0],     extras_.stride(),  slot,
                                 centre_.size(), regression_.terms, centre_.data()};
        SC_IN_LANES(add_cross_products)(block, columns, scratch_[0], sums_[0]);
        std::copy_n(extras_[slot], dynamics_.extras * kColumns, extras_[0]);
        slot = 0;
      }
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
  const Draws& draws_;
  std::span<const double> centre_;
  const Fits& fits_;
  PeriodSolver solver_;
  Regression regression_;
  std::size_t factors_;
  std::vector<CoefficientSearch> searches_;
  Table initial_, own_, rule_, shocks_, sums_, points_, extras_, scratch_;
  std::size_t draw_of_[kColumns] = {};
};

}  // namespace

void fit_own_paths(const Dynamics& dynamics, const Draws& draws, const SearchSettings& settings,
                   const std::vector<unsigned char>& corrected, std::span<const double> centre,
                   const Fits& fits, Interrupt& interrupt) {
  const CoefficientSearch search(settings, centre.size() + 1, corrected);
  OwnPaths(dynamics, draws, search, corrected.size(), centre, fits).run(interrupt);
}

}  // namespace sc::expectations

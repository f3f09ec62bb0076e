// Every cohort that is alive at some date from 0 to `dates`, and the tables that the kernels in
// households_kernel.hpp work on.
#pragma once

#include <vector>

#include "sc_core/olg/households_kernel.hpp"

namespace sc::olg {

struct Preferences {
  std::vector<int> band;           // [age], from 0
  std::vector<double> survival;    // [age]
  std::vector<double> curvature;   // [kind]
  std::vector<double> log_weight;  // [kind][age]
  double beta = 0;
  bool constant_frisch = false;
};

// Prices, starting conditions and results, either as levels or as their derivatives.
class CohortTables {
 public:
  CohortTables(std::size_t ages, std::size_t groups, std::size_t dates);

  // Dates run up to calendar_dates(), far enough for the last entrants to live out their lives.
  std::size_t calendar_dates() const { return span_ - (ages_ - 1); }
  double& price(std::size_t row, std::size_t date) { return prices_[position(row, date)]; }
  double& wage(std::size_t group, std::size_t date) { return price(kWages + group, date); }
  double& log_wage(std::size_t group, std::size_t date) { return wage(groups_ + group, date); }
  double total(std::size_t row, std::size_t date) const { return totals_[position(row, date)]; }
  // A field of the cohort that has `age` at `date`.
  double& cohort(CohortField field, std::size_t type, std::size_t date, std::size_t age) {
    return cohorts_[(field * kTypes + type) * width_ + date + ages_ - 1 - age];
  }
  // Copy from and to [age][type] at date 0, and to [date][age][type].
  void set_initial(CohortField field, const double* values);
  void copy_lives(std::size_t field, std::size_t dates, double* to) const;
  // The whole life, [age][type], of the cohort that has its first age at date 0.
  void copy_first_entrants(std::size_t field, double* to) const;
  bool has_lives() const { return has_lives_; }

 private:
  friend class Households;
  std::size_t position(std::size_t row, std::size_t date) const {
    return row * span_ + ages_ - 1 + date;
  }
  // Clears the totals, ready for a kernel.
  CohortsView prepare(bool keep_lives);
  CohortsView view();

  std::size_t ages_, groups_, width_, span_;
  std::vector<double> prices_, totals_, cohorts_, lives_;
  bool has_lives_ = false;
};

class Households {
 public:
  // Throws std::invalid_argument if the preferences' sizes disagree.
  Households(Preferences preferences, std::size_t dates);

  std::size_t ages() const { return preferences_.band.size(); }
  std::size_t groups() const { return 4 * bands_; }
  std::size_t dates() const { return dates_; }
  CohortTables& level() { return level_; }
  CohortTables& change() { return change_; }

  // Sets the prices of the dates from `begin` to `end`; `wages` is by group.
  void set_prices(std::size_t begin, std::size_t end, double interest, const double* wages,
                  double housework);
  void solve(bool keep_lives);
  // Fills change() from its inputs, which must be zero for the cohorts that are dead by `begin` or
  // enter after `end`. Needs a solution that kept its lives.
  void differentiate(std::size_t begin, std::size_t end, bool keep_lives);

 private:
  PreferencesView tastes() const;
  double* scratch() { return reinterpret_cast<double*>(scratch_.data()); }

  Preferences preferences_;
  std::size_t bands_, dates_;
  std::vector<double> weight_;
  // Aligned, since a vector that straddles two cache lines takes twice as long to load.
  struct alignas(64) Lanes {
    double values[kMaxLanes];
  };
  std::vector<Lanes> scratch_;
  CohortTables level_, change_;
};

}  // namespace sc::olg

// Market clearing in sequence space: the residuals of every date as a function of the unknowns of
// every date, and their exact directional derivatives.
//
// A date's unknowns are ln K, the probits of the college shares of women and men, and each group's
// ln n. The firm turns them into prices,
//
//   Y = B (alpha K^theta + (1 - alpha) L^theta)^(1/theta),   L^sigma = sum (z n)^sigma,
//
// and households turn prices into supplies. The residuals, in the same order, are the logs of
// supply over demand for capital and hours, and of the gain from college over the cost of the last
// student. From the horizon on, prices are the terminal ones.
#pragma once

#include <vector>

#include "sc_core/olg/households.hpp"

namespace sc::olg {

// Columns of the tables with a row for each date. The last of each is the first of the groups.
enum UnknownColumn : std::size_t { kCapital, kCollege, kLabour = kCollege + 2 };
enum ExogenousColumn : std::size_t {
  kLogEntry,
  kCollegeCost,
  kChores = kCollegeCost + 2,
  kLogNeutral,
  kLogEfficiency
};
enum OutcomeColumn : std::size_t { kOutput, kSpending, kNextCapital, kInterest, kPay };

struct Technology {
  double alpha = 0, delta = 0, theta = 0, sigma = 0;
  double matching_correlation = 0;
  double cost_deviation[2] = {};  // Of the log cost of college, by sex.
};

struct Problem {
  std::vector<double> exogenous;       // [date][ExogenousColumn]
  std::vector<double> assets, masses;  // [age][type] at date 0
  std::vector<double> terminal_wages;  // [group]
  double terminal_interest = 0, terminal_housework = 0;
};

class Markets {
 public:
  // Throws std::invalid_argument if sizes disagree.
  Markets(const Preferences& preferences, const Technology& technology, Problem problem);

  std::size_t dates() const { return households_.dates(); }
  std::size_t ages() const { return households_.ages(); }
  std::size_t groups() const { return households_.groups(); }
  std::size_t block() const { return kLabour + groups(); }
  Households& households() { return households_; }

  void evaluate(const double* unknowns, double* residuals, bool keep_lives);
  // At the last point evaluated, which must have kept its lives. `productivity` is the change in
  // [date][ln B, ln z by group], or null for none.
  void differentiate(const double* unknowns, const double* productivity, double* residuals);
  // [date][OutcomeColumn], of the last call of evaluate() and of differentiate().
  void copy_outcomes(double* to);
  void copy_outcome_changes(double* to);

 private:
  // What the derivatives need to know of one date.
  struct Date {
    double capital, output, capital_share, rental, entry;
    double college[2], density[2], last_cost[2];
    double couples[kTypes];
  };

  double exogenous(std::size_t date, std::size_t column) const {
    return problem_.exogenous[date * (kLogEfficiency + groups()) + column];
  }
  void set_prices(std::size_t date, const double* unknowns);
  void match(std::size_t date, const double* unknowns);
  void change_prices(std::size_t date, const double* unknowns, const double* productivity);
  void change_matches(std::size_t date, const double* unknowns);
  double college_gain(std::size_t date, std::size_t sex);
  double college_gain_change(std::size_t date, std::size_t sex, double probit_change);

  Technology technology_;
  Problem problem_;
  Households households_;
  std::vector<Date> by_date_;
  std::vector<double> hours_, pay_shares_;  // [date][group]
  std::vector<double> ratios_;              // Like the residuals, before logs.
  std::vector<double> log_output_change_;
};

}  // namespace sc::olg

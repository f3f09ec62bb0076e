#include "sc_core/olg/markets.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

namespace sc::olg {
namespace {

using std::size_t;

// A trial point can make a supply negative, so below this ratio the log goes on as its tangent.
constexpr double kLeastRatio = 0.1;

double extended_log(double ratio) {
  return ratio > kLeastRatio ? std::log(ratio) : std::log(kLeastRatio) + ratio / kLeastRatio - 1;
}
double extended_log_slope(double ratio) { return 1 / std::max(ratio, kLeastRatio); }

bool is_graduate(size_t type, size_t sex) { return sex ? type / 2 : type % 2; }

size_t checked_dates(const Problem& problem) {
  const size_t columns = kLogEfficiency + problem.terminal_wages.size();
  if (problem.exogenous.empty() || problem.exogenous.size() % columns) {
    throw std::invalid_argument("the exogenous paths do not fill a whole number of dates");
  }
  return problem.exogenous.size() / columns;
}

}  // namespace

Markets::Markets(const Preferences& preferences, const Technology& technology, Problem problem)
    : technology_(technology),
      problem_(std::move(problem)),
      households_(preferences, checked_dates(problem_)),
      by_date_(dates()),
      hours_(dates() * groups()),
      pay_shares_(dates() * groups()),
      ratios_(dates() * block()),
      log_output_change_(dates()) {
  if (problem_.terminal_wages.size() != groups() || problem_.assets.size() != ages() * kTypes ||
      problem_.masses.size() != ages() * kTypes) {
    throw std::invalid_argument("the wages, assets or masses do not fit the ages and groups");
  }
  CohortTables& level = households_.level();
  level.set_initial(kFirstAssets, problem_.assets.data());
  level.set_initial(kFirstMass, problem_.masses.data());
  households_.set_prices(dates(), level.calendar_dates(), problem_.terminal_interest,
                         problem_.terminal_wages.data(), problem_.terminal_housework);
}

void Markets::set_prices(size_t date, const double* unknowns) {
  const double alpha = technology_.alpha, theta = technology_.theta, sigma = technology_.sigma;
  double* shares = &pay_shares_[date * groups()];
  double* hours = &hours_[date * groups()];
  const auto log_term = [&](size_t group) {
    return sigma * (exogenous(date, kLogEfficiency + group) + unknowns[kLabour + group]);
  };
  double sum = 0;
  for (size_t group = 0; group < groups(); ++group)
    sum += shares[group] = std::exp(log_term(group));
  const double log_sum = std::log(sum), log_labour = log_sum / sigma;

  // Written with expm1 so as to pass smoothly through Cobb-Douglas.
  const double log_intensity = unknowns[kCapital] - log_labour;
  const double excess = alpha * std::expm1(theta * log_intensity);
  const double log_output = exogenous(date, kLogNeutral) + log_labour +
                            (theta == 0 ? alpha * log_intensity : std::log1p(excess) / theta);
  Date& now = by_date_[date];
  now.capital = std::exp(unknowns[kCapital]);
  now.output = std::exp(log_output);
  now.capital_share = (alpha + excess) / (1 + excess);
  now.rental = now.capital_share * now.output / now.capital;

  CohortTables& level = households_.level();
  level.price(kHousework, date) = exogenous(date, kChores);
  level.price(kGross, date) = 1 + now.rental - technology_.delta;
  level.price(kLogGross, date) = std::log1p(now.rental - technology_.delta);
  const double log_payroll = log_output + std::log((1 - alpha) / (1 + excess));
  const double payroll = std::exp(log_payroll);
  for (size_t group = 0; group < groups(); ++group) {
    shares[group] /= sum;
    hours[group] = std::exp(unknowns[kLabour + group]);
    level.wage(group, date) = payroll * shares[group] / hours[group];
    level.log_wage(group, date) =
        log_payroll + log_term(group) - log_sum - unknowns[kLabour + group];
  }
}

void Markets::match(size_t date, const double* unknowns) {
  Date& now = by_date_[date];
  for (size_t sex = 0; sex < 2; ++sex) {
    const double probit = unknowns[kCollege + sex];
    now.college[sex] = 0.5 * std::erfc(-probit / std::numbers::sqrt2);
    now.density[sex] = std::exp(-0.5 * probit * probit) / std::sqrt(2 * std::numbers::pi);
    now.last_cost[sex] =
        std::exp(exogenous(date, kCollegeCost + sex) + technology_.cost_deviation[sex] * probit);
  }
  const auto [women, men] = now.college;
  const double both = women * men + technology_.matching_correlation *
                                        std::sqrt(women * (1 - women) * men * (1 - men));
  now.couples[0] = 1 - women - men + both;
  now.couples[1] = women - both;
  now.couples[2] = men - both;
  now.couples[3] = both;
  now.entry = std::exp(exogenous(date, kLogEntry));
  for (size_t type = 0; type < kTypes; ++type) {
    households_.level().cohort(kFirstMass, type, date + 1, 0) = now.entry * now.couples[type];
  }
}

double Markets::college_gain(size_t date, size_t sex) {
  const Date& now = by_date_[date];
  double gain = 0;
  for (size_t type = 0; type < kTypes; ++type) {
    gain += now.couples[type] * households_.level().cohort(kFirstValue, type, date + 1, 0) /
            (now.college[sex] - (is_graduate(type, sex) ? 0 : 1));
  }
  return gain;
}

void Markets::evaluate(const double* unknowns, double* residuals, bool keep_lives) {
  for (size_t date = 0; date < dates(); ++date) {
    set_prices(date, unknowns + date * block());
    match(date, unknowns + date * block());
  }
  households_.solve(keep_lives);
  const CohortTables& level = households_.level();
  for (size_t date = 0; date < dates(); ++date) {
    double* ratios = &ratios_[date * block()];
    ratios[kCapital] = level.total(kTotalAssets, date) / by_date_[date].capital;
    for (size_t sex = 0; sex < 2; ++sex) {
      ratios[kCollege + sex] = college_gain(date, sex) / by_date_[date].last_cost[sex];
    }
    for (size_t group = 0; group < groups(); ++group) {
      ratios[kLabour + group] =
          level.total(kTotalHours + group, date) / hours_[date * groups() + group];
    }
  }
  std::ranges::transform(ratios_, residuals, extended_log);
}

void Markets::change_prices(size_t date, const double* unknowns, const double* productivity) {
  const Date& now = by_date_[date];
  const auto shift = [&](size_t column) { return productivity ? productivity[column] : 0.0; };
  const auto effective = [&](size_t group) { return shift(1 + group) + unknowns[kLabour + group]; };
  double labour = 0;
  for (size_t group = 0; group < groups(); ++group) {
    labour += pay_shares_[date * groups() + group] * effective(group);
  }
  const double intensity = unknowns[kCapital] - labour, theta = technology_.theta;
  const double output = shift(0) + labour + now.capital_share * intensity;
  const double rental = output - unknowns[kCapital] + theta * (1 - now.capital_share) * intensity;
  const double payroll = output - theta * now.capital_share * intensity;
  log_output_change_[date] = output;
  CohortTables& change = households_.change();
  change.price(kLogGross, date) = rental * now.rental / households_.level().price(kGross, date);
  for (size_t group = 0; group < groups(); ++group) {
    change.log_wage(group, date) =
        payroll + technology_.sigma * (effective(group) - labour) - unknowns[kLabour + group];
  }
}

void Markets::change_matches(size_t date, const double* unknowns) {
  const Date& now = by_date_[date];
  const double covariance = now.couples[3] - now.college[0] * now.college[1];
  double college[2], both = 0;
  for (size_t sex = 0; sex < 2; ++sex) {
    const double share = now.college[sex];
    college[sex] = now.density[sex] * unknowns[kCollege + sex];
    both +=
        college[sex] * (now.college[1 - sex] + covariance * (0.5 - share) / (share * (1 - share)));
  }
  const double couples[kTypes] = {both - college[0] - college[1], college[0] - both,
                                  college[1] - both, both};
  for (size_t type = 0; type < kTypes; ++type) {
    households_.change().cohort(kFirstMass, type, date + 1, 0) = now.entry * couples[type];
  }
}

double Markets::college_gain_change(size_t date, size_t sex, double probit_change) {
  const Date& now = by_date_[date];
  CohortTables& change = households_.change();
  double gain = 0;
  for (size_t type = 0; type < kTypes; ++type) {
    const double peers = now.college[sex] - (is_graduate(type, sex) ? 0 : 1);
    const double couples = change.cohort(kFirstMass, type, date + 1, 0) / now.entry -
                           now.couples[type] * now.density[sex] * probit_change / peers;
    gain += (couples * households_.level().cohort(kFirstValue, type, date + 1, 0) +
             now.couples[type] * change.cohort(kFirstValue, type, date + 1, 0)) /
            peers;
  }
  return gain;
}

void Markets::differentiate(const double* unknowns, const double* productivity, double* residuals) {
  size_t begin = dates(), end = 0;
  for (size_t date = 0; date < dates(); ++date) {
    const double* now = unknowns + date * block();
    change_prices(date, now, productivity ? productivity + date * (1 + groups()) : nullptr);
    change_matches(date, now);
    if (productivity || std::any_of(now, now + block(), [](double x) { return x != 0; })) {
      begin = std::min(begin, date);
      end = date + 1;
    }
  }
  households_.differentiate(begin, end, false);
  const CohortTables& change = households_.change();
  for (size_t date = 0; date < dates(); ++date) {
    const size_t row = date * block();
    // The derivative of the log of supply over demand.
    const auto set = [&](size_t column, double supply, double demand, double log_demand_change) {
      const double ratio = ratios_[row + column];
      residuals[row + column] =
          (supply / demand - ratio * log_demand_change) * extended_log_slope(ratio);
    };
    set(kCapital, change.total(kTotalAssets, date), by_date_[date].capital,
        unknowns[row + kCapital]);
    for (size_t sex = 0; sex < 2; ++sex) {
      const double probit = unknowns[row + kCollege + sex];
      set(kCollege + sex, college_gain_change(date, sex, probit), by_date_[date].last_cost[sex],
          technology_.cost_deviation[sex] * probit);
    }
    for (size_t group = 0; group < groups(); ++group) {
      set(kLabour + group, change.total(kTotalHours + group, date), hours_[date * groups() + group],
          unknowns[row + kLabour + group]);
    }
  }
}

void Markets::copy_outcomes(double* to) {
  CohortTables& level = households_.level();
  for (size_t date = 0; date < dates(); ++date, to += kPay + groups()) {
    to[kOutput] = by_date_[date].output;
    to[kSpending] = level.total(kTotalConsumption, date);
    to[kNextCapital] = level.total(kTotalAssets, date + 1);
    to[kInterest] = by_date_[date].rental - technology_.delta;
    for (size_t group = 0; group < groups(); ++group) to[kPay + group] = level.wage(group, date);
  }
}

void Markets::copy_outcome_changes(double* to) {
  CohortTables &level = households_.level(), &change = households_.change();
  for (size_t date = 0; date < dates(); ++date, to += kPay + groups()) {
    to[kOutput] = by_date_[date].output * log_output_change_[date];
    to[kSpending] = change.total(kTotalConsumption, date);
    to[kNextCapital] = change.total(kTotalAssets, date + 1);
    to[kInterest] = level.price(kGross, date) * change.price(kLogGross, date);
    for (size_t group = 0; group < groups(); ++group) {
      to[kPay + group] = level.wage(group, date) * change.log_wage(group, date);
    }
  }
}

}  // namespace sc::olg

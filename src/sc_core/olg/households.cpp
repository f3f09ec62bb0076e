#include "sc_core/olg/households.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

namespace sc::olg {
namespace {

using std::size_t;

size_t checked_bands(const Preferences& preferences) {
  const size_t ages = preferences.band.size();
  if (ages < 2 || preferences.survival.size() != ages || preferences.curvature.size() != kKinds ||
      preferences.log_weight.size() != kKinds * ages) {
    throw std::invalid_argument("preferences need two ages or more, and arrays that agree in size");
  }
  const auto [least, most] = std::ranges::minmax(preferences.band);
  if (least < 0 || static_cast<size_t>(most) >= ages) {
    throw std::invalid_argument("age bands must be numbered from 0");
  }
  return static_cast<size_t>(most) + 1;
}

}  // namespace

CohortTables::CohortTables(size_t ages, size_t groups, size_t dates)
    : ages_(ages),
      groups_(groups),
      width_(padded(dates + ages)),
      span_(width_ + ages - 1),
      prices_((kWages + 2 * groups) * span_),
      totals_((kTotalHours + groups) * span_),
      cohorts_(kCohortFields * kTypes * width_) {}

void CohortTables::set_initial(CohortField field, const double* values) {
  for (size_t age = 0; age < ages_; ++age) {
    for (size_t type = 0; type < kTypes; ++type) cohort(field, type, 0, age) = *values++;
  }
}

void CohortTables::copy_lives(size_t field, size_t dates, double* to) const {
  if (!has_lives_ || field >= kLifeFields || dates + ages_ - 1 > width_) {
    throw std::invalid_argument("these lives have not been computed");
  }
  for (size_t date = 0; date < dates; ++date) {
    for (size_t age = 0; age < ages_; ++age) {
      for (size_t type = 0; type < kTypes; ++type) {
        *to++ = lives_[((field * kTypes + type) * ages_ + age) * width_ + date + ages_ - 1 - age];
      }
    }
  }
}

void CohortTables::copy_first_entrants(size_t field, double* to) const {
  if (!has_lives_ || field >= kLifeFields) throw std::invalid_argument("no such lives");
  for (size_t age = 0; age < ages_; ++age) {
    for (size_t type = 0; type < kTypes; ++type) {
      *to++ = lives_[((field * kTypes + type) * ages_ + age) * width_ + ages_ - 1];
    }
  }
}

CohortsView CohortTables::prepare(bool keep_lives) {
  std::ranges::fill(totals_, 0.0);
  if (keep_lives) lives_.resize(kLifeFields * kTypes * ages_ * width_);
  has_lives_ = keep_lives;
  return view();
}

CohortsView CohortTables::view() {
  return {width_,         span_,           prices_.data(),
          totals_.data(), cohorts_.data(), has_lives_ ? lives_.data() : nullptr};
}

Households::Households(Preferences preferences, size_t dates)
    : preferences_(std::move(preferences)),
      bands_(checked_bands(preferences_)),
      dates_(dates),
      scratch_(ages() * kScratchRows),
      level_(ages(), groups(), dates),
      change_(ages(), groups(), dates) {
  for (const double log_weight : preferences_.log_weight) weight_.push_back(std::exp(log_weight));
  for (size_t position = 0; position < level_.span_; ++position) {
    level_.prices_[kDate * level_.span_ + position] =
        static_cast<double>(position) - static_cast<double>(ages() - 1);
  }
  std::fill_n(&level_.cohort(kFirstLogConsumption, 0, 0, ages() - 1), kTypes * level_.width_,
              std::numeric_limits<double>::quiet_NaN());
}

PreferencesView Households::tastes() const {
  PreferencesView view{ages(),
                       bands_,
                       preferences_.band.data(),
                       preferences_.survival.data(),
                       weight_.data(),
                       preferences_.log_weight.data(),
                       preferences_.beta,
                       std::log(preferences_.beta),
                       preferences_.constant_frisch};
  for (size_t kind = 0; kind < kKinds; ++kind) {
    const double curvature = preferences_.curvature[kind];
    view.elasticity[kind] = 1 / curvature;
    view.exponent[kind] = view.constant_frisch ? 1 + curvature : 1 - curvature;
    view.reciprocal[kind] = 1 / view.exponent[kind];
  }
  return view;
}

void Households::set_prices(size_t begin, size_t end, double interest, const double* wages,
                            double housework) {
  const auto fill = [&](double& from, double value) { std::fill_n(&from, end - begin, value); };
  fill(level_.price(kHousework, begin), housework);
  fill(level_.price(kGross, begin), 1 + interest);
  fill(level_.price(kLogGross, begin), std::log1p(interest));
  for (size_t group = 0; group < groups(); ++group) {
    fill(level_.wage(group, begin), wages[group]);
    fill(level_.log_wage(group, begin), std::log(wages[group]));
  }
}

void Households::solve(bool keep_lives) {
  // Ages before date 0 have no weight, but their arithmetic must stay finite.
  for (size_t row = kHousework; row < kWages + 2 * groups(); ++row) {
    std::fill_n(&level_.prices_[row * level_.span_], ages() - 1, level_.price(row, 0));
  }
  SC_IN_LANES(solve_cohorts)(tastes(), level_.prepare(keep_lives), scratch());
}

void Households::differentiate(size_t begin, size_t end, bool keep_lives) {
  if (!level_.has_lives()) throw std::invalid_argument("derivatives need a solution");
  std::fill_n(&change_.cohort(kFirstValue, 0, 0, ages() - 1), kTypes * change_.width_, 0.0);
  const auto kernel = SC_IN_LANES(differentiate_cohorts);
  kernel(tastes(), level_.view(), change_.prepare(keep_lives), begin,
         std::min(end + ages(), level_.width_), scratch());
}

}  // namespace sc::olg

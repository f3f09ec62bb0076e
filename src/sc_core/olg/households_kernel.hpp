// The life-cycle problem of a couple, solved for a vector of cohorts at a time.
//
// With R = 1 + r, survival zeta and fair annuities, a couple of age j obeys
//
//   zeta a' + c = R a + w_f l_f + w_m l_m,     c' = beta R' c,     a = 0 after the last age.
//
// A spouse with utility weight gamma, curvature s and housework h (zero for men) works
//
//   l = max(0, 1 - h - z),  z = (gamma c / w)^(1/s)    under utility from leisure,
//   l = max(0, z - h),      z = (gamma c / w)^(-1/s)   under a constant Frisch elasticity,
//
// so that dl/dln w = -dl/dln c = z/s away from the corner. The lifetime budget is then one
// increasing equation in the log of first consumption. Assets and values follow backward from the
// last age, the direction in which rounding errors shrink.
//
// Cohort k has age j (from 0) at position k + j of the calendar, and date 0 is position ages - 1.
// Neighbouring cohorts therefore read neighbouring prices, and no load needs a gather.
#pragma once

#include <cstddef>

#include "sc_core/lanes/dispatch.hpp"

namespace sc::olg {

inline constexpr std::size_t kTypes = 4;  // 2 x husband's education + wife's education
inline constexpr std::size_t kKinds = 4;  // 2 x sex + education, women first

// Rows of the tables below.
enum PriceRow : std::size_t { kDate, kHousework, kGross, kLogGross, kWages };  // then log wages
enum TotalRow : std::size_t { kTotalAssets, kTotalConsumption, kTotalHours };
enum CohortField : std::size_t { kFirstAssets, kFirstMass, kFirstLogConsumption, kFirstValue };
enum LifeField : std::size_t { kConsumption, kAssets, kValue, kHours, kHoursSlope = kHours + 2 };
inline constexpr std::size_t kCohortFields = 4, kLifeFields = 7;
// Vectors of working space that a kernel needs for each age.
inline constexpr std::size_t kScratchRows = 20;

struct PreferencesView {
  std::size_t ages, bands;
  const int* band;           // [age]
  const double* survival;    // [age]
  const double* weight;      // [kind][age]
  const double* log_weight;  // [kind][age]
  double beta, log_beta;
  bool constant_frisch;
  // By kind: 1/s, the power of time in utility (1 - s or 1 + s), and one over that power.
  double elasticity[kKinds] = {}, exponent[kKinds] = {}, reciprocal[kKinds] = {};
};

// The same layout holds levels and derivatives. Of a derivative's prices only the logs are read.
struct CohortsView {
  std::size_t width, span;  // Padded numbers of cohorts and of calendar positions.
  double* prices;           // [PriceRow][span]
  double* totals;           // [TotalRow][span], added to
  double* cohorts;          // [CohortField][type][width], at each cohort's first age from date 0 on
  double* lives;            // [LifeField][type][age][width], or null if not wanted
};

}  // namespace sc::olg

namespace sc {
// Starts from the stored log consumption where that is finite. A couple that cannot repay its debt
// gets NaN.
SC_DECLARE_IN_LANES(void solve_cohorts(const olg::PreferencesView&, const olg::CohortsView&,
                                       double* scratch))
// The derivative of a solution with its lives, for the cohorts from `begin` to `end`.
SC_DECLARE_IN_LANES(void differentiate_cohorts(const olg::PreferencesView&,
                                               const olg::CohortsView& level,
                                               const olg::CohortsView& change, std::size_t begin,
                                               std::size_t end, double* scratch))
}  // namespace sc

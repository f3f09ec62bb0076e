#include "sc_core/lanes/vector.hpp"
#include "sc_core/olg/households_kernel.hpp"

namespace sc::SC_LANES {
namespace {

using namespace olg;
using std::size_t;
using xsimd::fma;
using xsimd::select;

constexpr int kMostIterations = 200;
// Newton's error after a step this short is below rounding.
constexpr double kLastStep = 1e-9;
// Closer to 1 than this, a curvature needs expm1 to give utility accurately.
constexpr double kNearLogarithmic = 0.05;

enum ScratchRow : size_t {
  kSurvivors,     // Share of the cohort's first mass still alive; 0 before date 0.
  kDiscount,      // Price of a unit at this age in units at the first age; 0 before date 0.
  kYearDiscount,  // 1 / R
  kGrowth,        // Consumption over first consumption.
  kLogGrowth,
  kAssetSum,
  kConsumptionSum,
  kHoursSum,
  kBase = kHoursSum + kKinds,  // z at unit first consumption, by kind.
  kLogBase = kBase + kKinds,
};
static_assert(kLogBase + kKinds <= kScratchRows);

// Kept out of line, so that their constants do not crowd the registers of the usual case.
[[gnu::noinline]] Vector rare_exp(Vector x) { return xsimd::exp(x); }
[[gnu::noinline]] Vector rare_expm1(Vector x) { return xsimd::expm1(x); }
[[gnu::noinline]] Vector rare_log(Vector x) { return xsimd::log(x); }

constexpr size_t kind_of(size_t type, size_t sex) { return sex ? 2 + type / 2 : type % 2; }

// One vector of neighbouring cohorts in one set of tables. A vector store may alias anything, so
// the views are copies and the kernels are flattened: otherwise each store would reload them.
struct Block {
  const PreferencesView tastes;
  const CohortsView view;
  size_t first;
  double* scratch;
  // Below this age, all these cohorts are before date 0.
  size_t youngest = tastes.ages > first + kLanes ? tastes.ages - first - kLanes : 0;

  size_t group(size_t kind, size_t age) const {
    return 2 * (tastes.bands * (kind / 2) + static_cast<size_t>(tastes.band[age])) + kind % 2;
  }
  Vector price(size_t row, size_t age) const {
    return load(view.prices + row * view.span + first + age);
  }
  Vector wage(size_t kind, size_t age) const { return price(kWages + group(kind, age), age); }
  Vector log_wage(size_t kind, size_t age) const {
    return price(kWages + 4 * tastes.bands + group(kind, age), age);
  }
  Vector housework(size_t sex, size_t age) const {
    return sex ? Vector(0.0) : price(kHousework, age);
  }
  Mask starts_at(size_t age) const {
    return age ? price(kDate, age) == Vector(0.0) : price(kDate, age) >= Vector(0.0);
  }
  double* cohort(size_t field, size_t type) const {
    return view.cohorts + (field * kTypes + type) * view.width + first;
  }
  double* life(size_t field, size_t type, size_t age) const {
    return view.lives + ((field * kTypes + type) * tastes.ages + age) * view.width + first;
  }
  Vector get(size_t row, size_t age) const {
    return load(scratch + (age * kScratchRows + row) * kLanes);
  }
  void set(size_t row, size_t age, Vector value) const {
    store(scratch + (age * kScratchRows + row) * kLanes, value);
  }
  void add(size_t row, size_t age, Vector value) const { set(row, age, get(row, age) + value); }

  void discount_ages() const {
    Vector survivors(0.0), discount(0.0);
    for (size_t age = youngest; age < tastes.ages; ++age) {
      const Mask starts = starts_at(age);
      const double survival = age ? tastes.survival[age - 1] : 0.0;
      survivors = select(starts, Vector(1.0), survivors * survival);
      const Vector year_discount = 1.0 / price(kGross, age);
      discount = select(starts, Vector(1.0), discount * (survival * year_discount));
      set(kYearDiscount, age, year_discount);
      set(kSurvivors, age, survivors);
      set(kDiscount, age, discount);
      for (size_t row = kAssetSum; row < kBase; ++row) set(row, age, Vector(0.0));
    }
  }

  void add_to_totals() const {
    for (size_t age = youngest; age < tastes.ages; ++age) {
      const auto add_to = [&](size_t total, size_t row) {
        double* to = view.totals + total * view.span + first + age;
        store(to, fma(get(kSurvivors, age), get(row, age), load(to)));
      };
      add_to(kTotalAssets, kAssetSum);
      add_to(kTotalConsumption, kConsumptionSum);
      for (size_t kind = 0; kind < kKinds; ++kind) {
        add_to(kTotalHours + group(kind, age), kHoursSum + kind);
      }
    }
  }
};

template <bool kConstantFrisch>
struct Solver : Block {
  // Sums over a life that give its pay in closed form, as long as no age is at the corner.
  struct Earnings {
    Vector fixed = 0.0, base = 0.0;
    Vector worst_base = kConstantFrisch ? __builtin_inf() : 0.0, most_housework = 0.0;
  };
  struct Lifetime {
    Vector consumption = 0.0;  // Its present value per unit of first consumption.
    Earnings earnings[kKinds];
  };

  // The power of gamma c / w in z.
  double power(size_t kind) const { return (kConstantFrisch ? -1 : 1) * tastes.elasticity[kind]; }

  static Vector unbounded_hours(Vector z, Vector housework) {
    return kConstantFrisch ? z - housework : 1.0 - housework - z;
  }

  Lifetime grow_consumption() const {
    Vector growth(1.0), log_growth(0.0);
    Lifetime lifetime;
    for (size_t age = youngest; age < tastes.ages; ++age) {
      if (age) {
        const Mask later = price(kDate, age) > Vector(0.0);
        growth = select(later, growth * tastes.beta * price(kGross, age), growth);
        log_growth =
            select(later, log_growth + (tastes.log_beta + price(kLogGross, age)), log_growth);
      }
      set(kGrowth, age, growth);
      set(kLogGrowth, age, log_growth);
      lifetime.consumption = fma(get(kDiscount, age), growth, lifetime.consumption);
    }
    for (size_t kind = 0; kind < kKinds; ++kind) {
      Earnings sums;
      for (size_t age = youngest; age < tastes.ages; ++age) {
        const double log_weight = tastes.log_weight[kind * tastes.ages + age];
        const Vector log_base =
            power(kind) * (log_weight + get(kLogGrowth, age) - log_wage(kind, age));
        const Vector base = xsimd::exp(log_base), chores = housework(kind / 2, age);
        const Vector pay = get(kDiscount, age) * wage(kind, age);
        set(kLogBase + kind, age, log_base);
        set(kBase + kind, age, base);
        sums.fixed = fma(pay, unbounded_hours(Vector(0.0), chores), sums.fixed);
        sums.base = fma(pay, base, sums.base);
        sums.worst_base =
            kConstantFrisch ? xsimd::min(sums.worst_base, base) : xsimd::max(sums.worst_base, base);
        sums.most_housework = xsimd::max(sums.most_housework, chores);
      }
      lifetime.earnings[kind] = sums;
    }
    return lifetime;
  }

  // The present values of a spouse's pay, and of w z over the ages worked, when z = scale x base.
  void earn(size_t kind, const Earnings& sums, Vector scale, Vector& income,
            Vector& response) const {
    const Vector zero(0.0);
    if (xsimd::all(unbounded_hours(scale * sums.worst_base, sums.most_housework) > zero)) {
      response = scale * sums.base;
      income = kConstantFrisch ? sums.fixed + response : sums.fixed - response;
      return;
    }
    income = response = zero;
    for (size_t age = youngest; age < tastes.ages; ++age) {
      const Vector z = scale * get(kBase + kind, age);
      const Vector hours = unbounded_hours(z, housework(kind / 2, age));
      const Vector pay = get(kDiscount, age) * wage(kind, age);
      income = fma(pay, xsimd::max(hours, zero), income);
      response = fma(pay, select(hours > zero, z, zero), response);
    }
  }

  // The present value of working all the time.
  Vector full_income(size_t type) const {
    Vector total(0.0);
    for (size_t age = youngest; age < tastes.ages; ++age) {
      const Vector wife = wage(kind_of(type, 0), age) * (1.0 - housework(0, age));
      total = fma(get(kDiscount, age), wife + wage(kind_of(type, 1), age), total);
    }
    return total;
  }

  // Newton's method on the lifetime budget, kept inside the bracket found so far.
  Vector first_log_consumption(size_t type, const Lifetime& lifetime) const {
    const Vector zero(0.0), unbounded(__builtin_inf());
    const Vector first_gross(view.prices[kGross * view.span + tastes.ages - 1]);
    const Vector wealth = first_gross * load(cohort(kFirstAssets, type));
    const bool may_default = !kConstantFrisch && xsimd::any(wealth < zero);
    const Mask hopeless = may_default ? !(full_income(type) + wealth > zero) : Mask(false);

    Vector guess = load(cohort(kFirstLogConsumption, type));
    if (!xsimd::all(xsimd::isfinite(guess))) {
      const Vector means = 0.2 * full_income(type) + xsimd::max(wealth, zero);
      guess = select(xsimd::isfinite(guess), guess, xsimd::log(means / lifetime.consumption));
    }
    Vector low = -unbounded, high = unbounded, reach(1.0);
    Mask done = hopeless;
    for (int iteration = 0; iteration < kMostIterations && !xsimd::all(done); ++iteration) {
      const Vector spending = xsimd::exp(guess) * lifetime.consumption;
      Vector excess = spending - wealth, slope = spending;
#pragma GCC unroll 2
      for (size_t sex = 0; sex < 2; ++sex) {
        const size_t kind = kind_of(type, sex);
        Vector income, response;
        earn(kind, lifetime.earnings[kind], xsimd::exp(power(kind) * guess), income, response);
        excess -= income;
        slope += response * tastes.elasticity[kind];
      }
      low = select(excess < zero, guess, low);
      high = select(excess > zero, guess, high);
      const Vector step = xsimd::clip(-excess / slope, -reach, reach);
      const Mask last = xsimd::abs(step) < Vector(kLastStep);
      const Mask inside = last | ((guess + step > low) & (guess + step < high));
      guess = select(done, guess, select(inside, guess + step, 0.5 * (low + high)));
      reach = xsimd::min(reach, 0.5 * (high - low));
      done = done | last | !xsimd::isfinite(guess);
    }
    return select(done & !hopeless, guess, Vector(__builtin_nan("")));
  }

  // A spouse's term in utility. `time_value` is w z / c, which equals gamma z^(1 -+ s).
  Vector time_utility(size_t kind, size_t age, Vector log_z, Vector time_value, Mask works) const {
    const double weight = tastes.weight[kind * tastes.ages + age];
    const double exponent = tastes.exponent[kind], reciprocal = tastes.reciprocal[kind];
    if (xsimd::all(works)) {
      if (kConstantFrisch) return time_value * -reciprocal;
      if (__builtin_fabs(exponent) > kNearLogarithmic) {
        return (time_value - weight) * reciprocal;
      }
    } else {
      const Vector chores = housework(kind / 2, age);
      log_z = select(works, log_z, rare_log(kConstantFrisch ? chores : 1.0 - chores));
    }
    if (kConstantFrisch) return rare_exp(exponent * log_z) * (-weight * reciprocal);
    return exponent == 0 ? weight * log_z : rare_expm1(exponent * log_z) * (weight * reciprocal);
  }

  void live(size_t type, Vector log_first) const {
    const Vector zero(0.0), mass = load(cohort(kFirstMass, type));
    const Vector first_consumption = xsimd::exp(log_first);
    const Vector log_scale[2] = {power(kind_of(type, 0)) * log_first,
                                 power(kind_of(type, 1)) * log_first};
    const Vector scale[2] = {xsimd::exp(log_scale[0]), xsimd::exp(log_scale[1])};
    Vector assets(0.0), value(0.0), first_value(0.0);
    for (size_t age = tastes.ages; age-- > youngest;) {
      const Vector consumption = first_consumption * get(kGrowth, age);
      const Vector marginal_utility = 1.0 / consumption;
      Vector utility = log_first + get(kLogGrowth, age), deficit = consumption;
#pragma GCC unroll 2
      for (size_t sex = 0; sex < 2; ++sex) {
        const size_t kind = kind_of(type, sex);
        const Vector z = scale[sex] * get(kBase + kind, age), pay = wage(kind, age);
        const Vector wish = unbounded_hours(z, housework(sex, age));
        const Mask works = !(wish <= zero);
        const Vector hours = select(works, wish, zero);
        deficit -= pay * hours;
        utility += time_utility(kind, age, log_scale[sex] + get(kLogBase + kind, age),
                                pay * z * marginal_utility, works);
        add(kHoursSum + kind, age, mass * hours);
        if (view.lives) {
          store(life(kHours + sex, type, age), hours);
          store(life(kHoursSlope + sex, type, age),
                select(works, z * tastes.elasticity[kind], zero));
        }
      }
      const Mask starts = starts_at(age);
      assets = fma(Vector(tastes.survival[age]), assets, deficit) * get(kYearDiscount, age);
      assets = select(starts, load(cohort(kFirstAssets, type)), assets);
      value = fma(Vector(tastes.beta * tastes.survival[age]), value, utility);
      first_value = select(starts, value, first_value);
      add(kAssetSum, age, mass * assets);
      add(kConsumptionSum, age, mass * consumption);
      if (view.lives) {
        store(life(kConsumption, type, age), consumption);
        store(life(kAssets, type, age), assets);
        store(life(kValue, type, age), value);
      }
    }
    store(cohort(kFirstLogConsumption, type), log_first);
    store(cohort(kFirstValue, type), first_value);
  }

  void solve() const {
    discount_ages();
    const Lifetime lifetime = grow_consumption();
    for (size_t type = 0; type < kTypes; ++type) {
      live(type, first_log_consumption(type, lifetime));
    }
    add_to_totals();
  }
};

// With m = z/s, differentiating the budget gives R da = X + zeta da', where
//   X = (c + sum w m) dln c - sum w (l + m) dln w - R a dln R,
// and the Euler equation gives dln c as a constant plus the running sum of dln R.
void differentiate_type(const Block& level, const Block& change, size_t type) {
  const PreferencesView& tastes = level.tastes;
  constexpr size_t kSpendingSlope = kBase, kWindfall = kBase + 1;
  const auto at = [&](size_t field, size_t age) { return load(level.life(field, type, age)); };

  const Vector first_assets = load(change.cohort(kFirstAssets, type));
  Vector slope(0.0);
  Vector surplus = level.view.prices[kGross * level.view.span + tastes.ages - 1] * first_assets;
  for (size_t age = level.youngest; age < tastes.ages; ++age) {
    Vector spending_slope = at(kConsumption, age);
    Vector windfall = level.price(kGross, age) * at(kAssets, age) * change.price(kLogGross, age);
    for (size_t sex = 0; sex < 2; ++sex) {
      const size_t kind = kind_of(type, sex);
      const Vector pay = level.wage(kind, age), hours_slope = at(kHoursSlope + sex, age);
      spending_slope = fma(pay, hours_slope, spending_slope);
      windfall =
          fma(pay * (at(kHours + sex, age) + hours_slope), change.log_wage(kind, age), windfall);
    }
    level.set(kSpendingSlope, age, spending_slope);
    level.set(kWindfall, age, windfall);
    const Vector discount = level.get(kDiscount, age);
    slope = fma(discount, spending_slope, slope);
    surplus = fma(discount, windfall - spending_slope * level.get(kLogGrowth, age), surplus);
  }

  const Vector log_first = surplus / slope;
  const Vector mass = load(level.cohort(kFirstMass, type));
  const Vector mass_change = load(change.cohort(kFirstMass, type));
  const auto add = [&](size_t row, size_t field, size_t age, Vector derivative) {
    level.add(row, age, fma(mass, derivative, mass_change * at(field, age)));
    if (change.view.lives) store(change.life(field, type, age), derivative);
  };
  Vector assets(0.0), value(0.0), first_value(0.0);
  for (size_t age = tastes.ages; age-- > level.youngest;) {
    const Vector log_consumption = log_first + level.get(kLogGrowth, age);
    const Vector consumption = at(kConsumption, age);
    Vector earnings(0.0);
    for (size_t sex = 0; sex < 2; ++sex) {
      const size_t kind = kind_of(type, sex);
      const Vector hours =
          at(kHoursSlope + sex, age) * (change.log_wage(kind, age) - log_consumption);
      earnings = fma(level.wage(kind, age), hours, earnings);
      add(kHoursSum + kind, kHours + sex, age, hours);
    }
    const Mask starts = level.starts_at(age);
    const Vector deficit =
        level.get(kSpendingSlope, age) * log_consumption - level.get(kWindfall, age);
    assets = fma(Vector(tastes.survival[age]), assets, deficit) * level.get(kYearDiscount, age);
    assets = select(starts, first_assets, assets);
    value = fma(Vector(tastes.beta * tastes.survival[age]), value,
                log_consumption - earnings / consumption);
    first_value = select(starts, value, first_value);
    add(kAssetSum, kAssets, age, assets);
    add(kConsumptionSum, kConsumption, age, consumption * log_consumption);
    if (change.view.lives) store(change.life(kValue, type, age), value);
  }
  store(change.cohort(kFirstValue, type), first_value);
}

}  // namespace

[[gnu::flatten]] void solve_cohorts(const PreferencesView& tastes, const CohortsView& view,
                                    double* scratch) {
  for (size_t first = 0; first < view.width; first += kLanes) {
    const Block block{tastes, view, first, scratch};
    if (tastes.constant_frisch) {
      Solver<true>{block}.solve();
    } else {
      Solver<false>{block}.solve();
    }
  }
}

[[gnu::flatten]] void differentiate_cohorts(const PreferencesView& tastes,
                                            const CohortsView& levels, const CohortsView& changes,
                                            size_t begin, size_t end, double* scratch) {
  for (size_t first = begin / kLanes * kLanes; first < end; first += kLanes) {
    const Block level{tastes, levels, first, scratch}, change{tastes, changes, first, scratch};
    level.discount_ages();
    Vector log_growth(0.0);
    for (size_t age = level.youngest; age < tastes.ages; ++age) {
      const Mask later = level.price(kDate, age) > Vector(0.0);
      if (age) log_growth += select(later, change.price(kLogGross, age), Vector(0.0));
      level.set(kLogGrowth, age, log_growth);
    }
    for (size_t type = 0; type < kTypes; ++type) differentiate_type(level, change, type);
    change.add_to_totals();
  }
}

}  // namespace sc::SC_LANES

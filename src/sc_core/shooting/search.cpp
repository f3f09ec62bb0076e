#include "sc_core/shooting/search.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <optional>
#include <utility>

#include "sc_core/lanes/table.hpp"
#include "sc_core/shooting/forecast.hpp"

namespace sc::shooting {
namespace {

constexpr std::size_t kLast = kTrials - 1;
constexpr std::size_t kMostWidenings = 24;
constexpr double kSmoothGap = 0.15;       // below it, neighbouring paths behave alike
constexpr double kPartingGap = 0.3;       // above it, they say little about the path between them
constexpr double kRealGap = 1e-4;         // above it, two paths have parted
constexpr double kLeastTrialGap = 1e-14;  // well above rounding
constexpr double kLeastOverlap = 0.1, kWidestTie = 0.55;  // shares of a bracket
constexpr std::size_t kMostSamples = 14;

// The first trials crowd towards the middle of the two points given, and reach well beyond them.
ByTrial first_weights() {
  ByTrial weights{-1.5};
  weights[kLast] = 2.5;
  double offset = 0.9;
  for (std::size_t j = 1; j < kTrials / 2; ++j, offset /= 2.4) {
    weights[j] = 0.5 - offset;
    weights[kLast - j] = 0.5 + offset;
  }
  return weights;
}

// Which two trials bound the next round. With `beyond`, the answer lies outside them, on that side.
struct Choice {
  std::size_t low, high;
  int beyond = 0;
  bool misses_differ = false;
  double overlap = kLeastOverlap;  // with `beyond`, the share of the bracket that is tried again
};

class Search final : Guesser {
 public:
  Search(Stepper& stepper, const Plan& plan, const double* first, const double* second,
         Interrupt& interrupt)
      : stepper_(stepper),
        plan_(plan),
        interrupt_(interrupt),
        width_(plan.positive.size()),
        low_(first, first + width_),
        high_(second, second + width_),
        gaps_{1.0},
        slope_(plan.miss_slope),
        weights_(first_weights()) {
    for (std::size_t v = 0; v < width_; ++v) floors_.push_back(plan.positive[v] ? 0.0 : 1.0);
  }

  Shot run() {
    std::size_t widenings = 0;
    for (const auto most = 400 + 8 * plan_.length; shot_.rounds < most;) {
      ++shot_.rounds;
      if (!march()) return failure(Ending::too_short);
      if (*std::ranges::max_element(lives_) == 0) {
        if (shot_.rounds > 2) break;
        weights_ = evenly(8 * weights_[0] - 3.5, 8 * weights_[kLast] - 3.5);
        continue;
      }
      const Choice choice = choose();
      keep(choice);
      widenings += choice.beyond != 0;
      if (widenings > kMostWidenings + plan_.length / 50) break;
      if (const auto ending = judge(choice)) return shot_.ending = *ending, std::move(shot_);
      place_trials(choice);
    }
    return failure(ever_opened_ ? Ending::unbracketed : Ending::infeasible);
  }

 private:
  bool infinite() const { return plan_.wanted > 0; }
  std::size_t dates(const std::vector<double>& path) const { return path.size() / width_; }
  double* points(std::size_t date) { return history_[0] + (date - origin_) * width_ * kTrials; }
  const double* points(std::size_t date) const {
    return history_[0] + (date - origin_) * width_ * kTrials;
  }

  void reserve(std::size_t date) {
    if (date - origin_ < room_) return;
    const std::size_t room = std::min(std::max<std::size_t>(2 * room_, 256), plan_.length);
    Table longer(1, room * width_ * kTrials, 0);
    std::copy_n(history_[0], room_ * width_ * kTrials, longer[0]);
    history_ = std::move(longer), room_ = room;
  }

  void interpolate(std::size_t date, std::size_t v, double* to) const {
    const double low = low_[date * width_ + v], change = high_[date * width_ + v] - low;
    SC_IN_LANES(shooting_interpolate)(low, change, weights_.data(), to);
  }

  Trials start() {
    reserve(origin_);
    double* first = points(origin_);
    for (std::size_t v = 0; v < width_; ++v) {
      double* row = first + v * kTrials;
      if (restarted_ || !plan_.positive[v]) {
        interpolate(origin_, v, row);
        continue;
      }
      const double growth = std::log1p((high_[v] - low_[v]) / low_[v]);
      for (std::size_t j = 0; j < kTrials; ++j) row[j] = low_[v] * std::exp(weights_[j] * growth);
    }
    if (restarted_) return kAllTrials;
    const std::vector<double> guesses(first, first + width_ * kTrials);
    const Trials opened = stepper_.open(first);
    ever_opened_ |= opened != 0;
    // A trial with no first point may yet bound the next round, so it keeps its trial value.
    for (std::size_t i = 0; i < guesses.size(); ++i) {
      if (!(opened >> (i % kTrials) & 1)) first[i] = guesses[i];
    }
    return opened;
  }

  // Marches every trial until it breaks down, or has clearly outlived those that did.
  // Returns false if the dates ran out before that was clear.
  bool march() {
    alive_ = start();
    stepper_.begin_march();
    lives_.fill(0);
    std::optional<std::size_t> deadline;
    std::size_t date = origin_ + 1;
    for (Trials before = alive_; alive_ && date < plan_.length; ++date, before = alive_) {
      if (deadline && date > *deadline) break;
      if (date % 4 == 0 && overshot(date - 1)) break;
      if (date % 16 == 1) interrupt_.poll();
      reserve(date);
      date_ = date;
      alive_ = stepper_.step(date, points(date - 1), points(date), alive_, *this);
      if (alive_ == before) continue;
      set_lives(before & ~alive_, date);
      if (infinite() && alive_ && nearest_to_dying_side(before) != nearest_to_dying_side(alive_)) {
        deadline = date + time_to_outlive(date);
      }
    }
    set_lives(alive_, date);
    reached_end_ = alive_ && !deadline;
    if (reached_end_) stepper_.miss(points(date - 1), misses_.data());
    return !(alive_ && deadline && date <= *deadline);
  }

  bool overshot(std::size_t date) {
    if (!plan_.overshoot) return false;
    stepper_.miss(points(date), misses_.data());
    return !(alive_ & below(misses_.data(), *plan_.overshoot));
  }

  void guess(std::size_t v, double* values) const override {
    const auto earlier = [&](std::size_t by) { return points(date_ - by) + v * kTrials; };
    if (date_ < gaps_.size() && gaps_[date_] < kSmoothGap) {
      interpolate(date_, v, values);
    } else if (plan_.positive[v] && date_ >= origin_ + 3) {
      SC_IN_LANES(shooting_extrapolate)(earlier(1), earlier(2), earlier(3), values);
    } else {
      std::copy_n(earlier(1), kTrials, values);
    }
  }

  // After a trial broke down at `date`: long enough for a gap to grow by a factor of some hundreds,
  // at the rate at which that trial left its neighbour.
  std::size_t time_to_outlive(std::size_t date) const {
    const std::size_t edge = nearest_to_dying_side(alive_), dead = edge + plan_.dying_side;
    const double gap = gaps_[origin_] * std::abs(weights_[edge] - weights_[dead]);
    const double share = std::log(100) / -std::log(std::clamp(gap, 1e-14, 1e-4));
    return 12 + static_cast<std::size_t>(share * double(date - origin_));
  }

  void set_lives(Trials trials, std::size_t life) {
    shot_.steps += std::popcount(trials) * (life - origin_ - 1);
    for (; trials; trials &= trials - 1) lives_[std::countr_zero(trials)] = life;
  }

  static std::size_t lowest(Trials trials) { return std::countr_zero(trials); }
  static std::size_t highest(Trials trials) { return std::bit_width(trials) - 1; }
  std::size_t nearest_to_dying_side(Trials trials) const {
    return plan_.dying_side < 0 ? lowest(trials) : highest(trials);
  }

  Choice choose() {
    if (!alive_) return around_longest_life();
    int side = plan_.dying_side;
    if (reached_end_) {
      for (std::size_t j = 0; j < kLast; ++j) {
        const bool both = (alive_ >> j & 3) == 3;
        const double a = misses_[j], b = misses_[j + 1];
        if (!both || !((a <= 0 && b >= 0) || (a >= 0 && b <= 0))) continue;
        if (a != b) slope_ = a < b ? 1 : -1;
        return {j, j + 1, 0, true};
      }
      const int sign = misses_[nearest_to_dying_side(alive_)] > 0 ? 1 : -1;
      if (slope_ == 0) slope_ = -sign * plan_.dying_side;
      side = -sign * slope_;
    }
    const auto edge = side < 0 ? lowest(alive_) : highest(alive_);
    if (edge == (side < 0 ? 0 : kLast)) return {0, kLast, side};
    return side < 0 ? Choice{edge - 1, edge} : Choice{edge, edge + 1};
  }

  // Trials may break down on both sides of the answer, so it can lie next to any of equal life.
  Choice around_longest_life() const {
    const std::size_t longest = *std::ranges::max_element(lives_);
    Trials best = 0;
    for (std::size_t j = 0; j < kTrials; ++j) best |= Trials{lives_[j] == longest} << j;
    std::size_t first = lowest(best), last = highest(best);
    const auto share = [&] {
      const double from = weights_[first - (first > 0)], to = weights_[last + (last < kLast)];
      return (to - from) / (weights_[kLast] - weights_[0]);
    };
    // So many are alike only far from the answer, which then lies away from the dying side.
    if (share() > kWidestTie) first = last = plan_.dying_side < 0 ? last : first;
    if (first > 0 && last < kLast) return {first - 1, last + 1};
    return {0, kLast, first == 0 ? -1 : 1, false, std::max(share(), kLeastOverlap)};
  }

  // Makes the chosen trials the bracketing paths.
  void keep(const Choice& choice) {
    const double a = weights_[choice.low], b = weights_[choice.high];
    for (std::size_t i = settled_ * width_; i < origin_ * width_; ++i) {
      const double low = low_[i], change = high_[i] - low;
      low_[i] = low + a * change;
      high_[i] = low + b * change;
    }
    copy_trial(choice.low, low_);
    copy_trial(choice.high, high_);
    gaps_.resize(std::min(dates(low_), dates(high_)));
    for (std::size_t date = settled_; date < gaps_.size(); ++date) gaps_[date] = gap_at(date);
    while (settled_ < origin_ && gaps_[settled_] == 0) ++settled_;
  }

  void copy_trial(std::size_t trial, std::vector<double>& path) {
    path.resize(std::max<std::size_t>(lives_[trial], 1) * width_);
    const double* from = history_[0] + trial;
    for (std::size_t i = origin_ * width_; i < path.size(); ++i, from += kTrials) path[i] = *from;
  }

  double gap_at(std::size_t date, std::size_t v) const {
    const double a = low_[date * width_ + v], b = high_[date * width_ + v];
    return a == b ? 0 : std::abs(a - b) / std::max({floors_[v], std::abs(a), std::abs(b)});
  }

  double gap_at(std::size_t date) const {
    double gap = 0;
    for (std::size_t v = 0; v < width_; ++v) gap = std::max(gap, gap_at(date, v));
    return gap;
  }

  double widest_gap(std::size_t count) const {
    return *std::max_element(gaps_.begin(), gaps_.begin() + count);
  }

  double secant_weight(const Choice& choice) const {
    const double a = misses_[choice.low], b = misses_[choice.high];
    return a == b || !std::isfinite(a - b) ? 0.5 : a / (a - b);
  }

  // Two paths that run away on the same side also grow apart, but do not bracket the answer.
  bool paths_turn_apart() const {
    for (std::size_t i = width_; i < gaps_.size() * width_; ++i) {
      const bool opposite = (low_[i] < low_[i - width_]) != (high_[i] < high_[i - width_]);
      if (opposite && gap_at(i / width_, i % width_) > kRealGap) return true;
    }
    return false;
  }

  std::optional<Ending> judge(const Choice& choice) {
    if (choice.beyond) return {};
    const double widest = widest_gap(gaps_.size());
    if (choice.misses_differ && widest <= plan_.linear_gap) {
      take_path(secant_weight(choice), infinite() ? plan_.wanted : plan_.length);
      return Ending::hit;
    }
    if (infinite() && gaps_.size() > plan_.wanted && widest_gap(plan_.wanted) <= plan_.tolerance) {
      // Paths that part only where one has no next point mark a constraint, not the saddle path.
      if (choice.misses_differ || (widest > kRealGap && (alive_ || paths_turn_apart()))) {
        take_path(0.5, plan_.wanted);
        return choice.misses_differ ? Ending::hit : Ending::on_edge;
      }
    }
    const bool opened = lives_[choice.low] > 0 && lives_[choice.high] > 0;
    if (widest > (opened ? plan_.linear_gap : 1e-14)) return {};
    take_longer_path();
    return Ending::blocked;
  }

  Forecast forecast(const Choice& choice) {
    if (!reached_end_) return forecast_edge(choice);
    ByTrial misses = misses_;
    for (std::size_t j = 0; j < kTrials; ++j) misses[j] = alive_ >> j & 1 ? misses[j] : NAN;
    if (choice.misses_differ) return forecast_zero(weights_, misses, choice.low);
    const int side = alive_ >> choice.high & 1 ? 1 : -1;
    const Forecast zero = forecast_zero_from_side(weights_, misses, choice.low, side);
    const Forecast edge = forecast_edge(choice);
    return zero.useful(0, 1) && zero.error < edge.error ? zero : edge;
  }

  // The variable in which the bracketing paths differ most; a positive one if there is any.
  std::size_t telling_variable(std::size_t date) const {
    const auto rank = [&](std::size_t v) { return std::pair(plan_.positive[v], gap_at(date, v)); };
    std::size_t best = 0;
    for (std::size_t v = 1; v < width_; ++v) best = rank(v) > rank(best) ? v : best;
    return best;
  }

  Forecast forecast_edge(const Choice& choice) {
    std::size_t parting = origin_;
    while (parting + 1 < gaps_.size() && gaps_[parting + 1] < kPartingGap) ++parting;
    std::size_t earlier = parting;
    while (earlier > origin_ && gaps_[earlier] > gaps_[parting] / 30) --earlier;
    if (earlier == parting) return {};
    const double doubling = double(parting - earlier) / std::log2(gaps_[parting] / gaps_[earlier]);
    if (!(doubling > 0 && doubling < double(parting - origin_))) return {};
    const auto stride = static_cast<std::size_t>(std::max(std::round(doubling), 1.0));

    const std::size_t v = telling_variable(parting);
    std::vector<ByTrial> samples(std::min((parting - origin_) / stride + 1, kMostSamples));
    for (std::size_t i = 0, date = parting; i < samples.size(); ++i, date -= stride) {
      const double* values = points(date) + v * kTrials;
      for (std::size_t j = 0; j < kTrials; ++j) {
        const bool usable = lives_[j] > date && j + 2 >= choice.low && j <= choice.high + 2;
        samples[i][j] = !usable ? NAN : plan_.positive[v] ? std::log(values[j]) : values[j];
      }
    }
    Forecast forecast = forecast_saddle_path(weights_, samples, choice.low);
    // A path with an end condition leaves the saddle path in time to meet it.
    forecast.error += std::exp2(-double(plan_.length - 1 - parting) / doubling) / gaps_[parting];
    return forecast;
  }

  // Trials closer than this, as a share of the bracket, would tell nothing that is needed.
  double finest_spacing(const Choice& choice) const {
    if (choice.misses_differ) return plan_.linear_gap / widest_gap(gaps_.size()) / 4;
    const bool covered = infinite() && gaps_.size() > plan_.wanted;
    const double enough = covered ? plan_.tolerance / widest_gap(plan_.wanted) / 4 : 0;
    return std::clamp(enough, kLeastTrialGap / std::max(gaps_[0], plan_.linear_gap), 1.0);
  }

  ByTrial next_weights(const Choice& choice) {
    // Even sections follow a forecast that failed, so the bracket always shrinks.
    const bool misled =
        std::exchange(crowding_, false) && weights_[choice.high] - weights_[choice.low] > 0.25;
    if (choice.beyond)
      return choice.beyond > 0 ? evenly(1 - choice.overlap, 4) : evenly(-3, choice.overlap);
    // A trial that has only outlived the others may still break down, so look a little past it.
    const double margin = alive_ && !reached_end_ ? 0.04 : 0;
    const double from = plan_.dying_side < 0 ? 0 : -margin, to = from + 1 + margin;
    if (misled || choice.high != choice.low + 1) return evenly(from, to);
    const Forecast answer = forecast(choice);
    const double spacing = std::max(0.3 * answer.error, finest_spacing(choice));
    if (!answer.useful(from, to) || spacing > 1.0 / kTrials) return evenly(from, to);
    crowding_ = true;
    const double centre = std::clamp(answer.weight, from + 2 * spacing, to - 2 * spacing);
    return crowded(from, to, centre, spacing);
  }

  void place_trials(const Choice& choice) {
    weights_ = next_weights(choice);
    const double limit = plan_.linear_gap / (choice.beyond ? 4 : 1);
    std::size_t agreed = settled_;
    while (agreed < gaps_.size() && gaps_[agreed] <= limit) ++agreed;
    restarted_ = agreed > 0 && lives_[choice.low] > 0 && lives_[choice.high] > 0;
    origin_ = restarted_ ? agreed - 1 : 0;
    settled_ = std::min(settled_, origin_);
  }

  void take_path(double weight, std::size_t count) {
    shot_.dates = count;
    shot_.gap = widest_gap(count);
    shot_.path.resize(count * width_);
    for (std::size_t i = 0; i < count * width_; ++i) {
      shot_.path[i] = low_[i] + weight * (high_[i] - low_[i]);
    }
  }

  void take_longer_path() {
    shot_.path = low_.size() > high_.size() ? low_ : high_;
    shot_.dates = dates(shot_.path);
  }

  Shot failure(Ending ending) {
    take_longer_path();
    shot_.ending = ending;
    return std::move(shot_);
  }

  Stepper& stepper_;
  const Plan& plan_;
  Interrupt& interrupt_;
  const std::size_t width_;
  std::vector<double> floors_;  // gaps are relative to values no smaller than these

  std::vector<double> low_, high_;  // the bracketing paths, [date][variable]
  std::vector<double> gaps_;        // between them, by date
  std::size_t date_ = 0;            // being sought
  std::size_t settled_ = 0;         // before this date they are identical
  std::size_t origin_ = 0;          // the date from which this round marches
  bool restarted_ = false;          // whether trials start by interpolation alone
  bool crowding_ = false;           // whether they are placed by a forecast
  bool ever_opened_ = false;
  int slope_;

  ByTrial weights_;       // of each trial: 0 is low_, 1 is high_
  Table history_;         // one aligned row, holding [date - origin_][variable][trial]
  std::size_t room_ = 0;  // its dates
  std::array<std::size_t, kTrials> lives_{};
  ByTrial misses_{};
  Trials alive_ = 0;
  bool reached_end_ = false;
  Shot shot_;
};

}  // namespace

Shot shoot(Stepper& stepper, const Plan& plan, const double* first, const double* second,
           Interrupt& interrupt) {
  return Search(stepper, plan, first, second, interrupt).run();
}

}  // namespace sc::shooting

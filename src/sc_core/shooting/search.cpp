#include "sc_core/shooting/search.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <optional>

namespace sc::shooting {
namespace {

constexpr std::size_t kLast = kTrials - 1;
constexpr std::size_t kMostWidenings = 24;
constexpr double kSmoothGap = 0.15;  // below it, interpolation beats even sections

using Weights = std::array<double, kTrials>;

Weights evenly(double from, double to) {
  Weights weights;
  for (std::size_t j = 0; j < kTrials; ++j) weights[j] = from + (to - from) * double(j) / kLast;
  return weights;
}

// Both ends, and the rest crowding towards `centre` from a share `reach` of the way to each end.
Weights crowded(double from, double to, double centre, double reach, double ratio) {
  Weights weights{from};
  weights[kLast] = to;
  for (std::size_t j = 1; j < kTrials / 2; ++j, reach /= ratio) {
    weights[j] = centre + (from - centre) * reach;
    weights[kLast - j] = centre + (to - centre) * reach;
  }
  return weights;
}

// Which two trials bound the next round. With `beyond`, the answer lies outside them, on that side.
struct Choice {
  std::size_t low, high;
  int beyond = 0;
  bool misses_differ = false;
};

class Search {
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
        weights_(crowded(-1.5, 2.5, 0.5, 0.45, 2.4)) {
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
  double* points(std::size_t date) { return &history_[(date - origin_) * width_ * kTrials]; }

  void reserve(std::size_t date) {
    const auto size = (date - origin_ + 1) * width_ * kTrials;
    if (history_.size() < size) history_.resize(std::max(size, 2 * history_.size()));
  }

  void interpolate(std::size_t date, std::size_t v, double* to) const {
    const double low = low_[date * width_ + v], change = high_[date * width_ + v] - low;
    for (std::size_t j = 0; j < kTrials; ++j) to[j] = low + weights_[j] * change;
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
    lives_.fill(0);
    std::optional<std::size_t> deadline;
    std::size_t date = origin_ + 1;
    for (Trials before = alive_; alive_ && date < plan_.length; ++date, before = alive_) {
      if (deadline && date > *deadline) break;
      if (date % 16 == 1) interrupt_.poll();
      reserve(date);
      const double* from = points(date - 1);
      double* to = points(date);
      const bool close = date < gaps_.size() && gaps_[date] < kSmoothGap;
      for (const auto v : plan_.guessed) {
        if (close) {
          interpolate(date, v, to + v * kTrials);
        } else {
          std::copy_n(from + v * kTrials, kTrials, to + v * kTrials);
        }
      }
      alive_ = stepper_.step(date, from, to, alive_);
      if (alive_ == before) continue;
      set_lives(before & ~alive_, date);
      if (infinite() && alive_ && nearest_to_dying_side(before) != nearest_to_dying_side(alive_)) {
        // Long enough for a gap to grow by a factor of some hundreds.
        deadline = date + 12 + (date - origin_) / (restarted_ ? 4 : 2);
      }
    }
    set_lives(alive_, date);
    reached_end_ = alive_ && !deadline;
    if (reached_end_) stepper_.miss(points(date - 1), misses_.data());
    return !(alive_ && deadline && date <= *deadline);
  }

  void set_lives(Trials trials, std::size_t life) {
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

  Choice around_longest_life() const {
    std::size_t best = 0;
    for (std::size_t j = 1; j < kTrials; ++j) {
      if (lives_[j] > lives_[best] || (lives_[j] == lives_[best] && plan_.dying_side < 0)) best = j;
    }
    if (best == 0 || best == kLast) return {0, kLast, best == 0 ? -1 : 1};
    return {best - 1, best + 1};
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
    const double* from = history_.data() + trial;
    for (std::size_t i = origin_ * width_; i < path.size(); ++i, from += kTrials) path[i] = *from;
  }

  double gap_at(std::size_t date) const {
    double gap = 0;
    for (std::size_t v = 0; v < width_; ++v) {
      const double a = low_[date * width_ + v], b = high_[date * width_ + v];
      gap = std::max(gap, std::abs(a - b) / std::max({floors_[v], std::abs(a), std::abs(b)}));
    }
    return gap;
  }

  double widest_gap(std::size_t count) const {
    return *std::max_element(gaps_.begin(), gaps_.begin() + count);
  }

  double secant_weight(const Choice& choice) const {
    const double a = misses_[choice.low], b = misses_[choice.high];
    return a == b || !std::isfinite(a - b) ? 0.5 : a / (a - b);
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
      if (choice.misses_differ || widest > 1e-4) {
        take_path(0.5, plan_.wanted);
        return choice.misses_differ ? Ending::hit : Ending::on_edge;
      }
    }
    const bool opened = lives_[choice.low] > 0 && lives_[choice.high] > 0;
    if (widest > (opened ? plan_.linear_gap : 1e-14)) return {};
    take_longer_path();
    return Ending::blocked;
  }

  void place_trials(const Choice& choice) {
    const double widest = widest_gap(gaps_.size());
    if (choice.beyond) {
      weights_ = choice.beyond > 0 ? evenly(0.9, 4) : evenly(-3, 0.1);
    } else if (choice.misses_differ && widest < kSmoothGap) {
      const double reach = std::min(0.4, std::max(4 * widest, plan_.linear_gap / widest));
      weights_ = crowded(0, 1, std::clamp(secant_weight(choice), 1e-3, 1 - 1e-3), reach, 4);
    } else {
      // A trial that has only outlived the others may still break down, so look a little past it.
      const double margin = alive_ && !reached_end_ ? 0.04 : 0;
      weights_ = plan_.dying_side < 0 ? evenly(0, 1 + margin) : evenly(-margin, 1);
    }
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
  std::size_t settled_ = 0;         // before this date they are identical
  std::size_t origin_ = 0;          // the date from which this round marches
  bool restarted_ = false;          // whether trials start by interpolation alone
  bool ever_opened_ = false;
  int slope_;

  Weights weights_;              // of each trial: 0 is low_, 1 is high_
  std::vector<double> history_;  // [date - origin_][variable][trial]
  std::array<std::size_t, kTrials> lives_{};
  std::array<double, kTrials> misses_{};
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

// Simulation by planning: in each period agents see its innovations, plan as if no more were to
// come, and carry out the plan's first period.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "sc_core/relaxation/path_solver.hpp"

namespace sc::simulation {

// Each value `width` times in a row.
std::vector<double> widened(const std::vector<double>& values, std::size_t width);

// What all draws share. Dates count from 0, and run to `periods + horizon`.
struct Setting {
  std::size_t dates() const { return periods + horizon + 1; }
  std::size_t series_stride() const { return dates() + 2 * margin; }
  // The dates from `date` on, of a table like `series` but with `width` values for each date.
  SeriesView view(const std::vector<double>& table, std::size_t date, std::size_t width) const {
    return {table.data() + (margin + date) * width, series.size() / series_stride(),
            series_stride() * width, margin, margin};
  }
  // A variable's path with no shocks; [-1] is its initial value.
  const double* path(std::size_t variable) const {
    return reference.data() + variable * (dates() + 1) + 1;
  }

  std::shared_ptr<const NewtonSystem> system;
  const Lapack* lapack = nullptr;
  std::size_t periods = 0, horizon = 0, margin = 0;
  std::vector<double> parameters, series, reference;
  std::vector<std::size_t> shock_rows;  // Of `series`.
};

// A set of lanes, each of which holds one draw.
class Lanes {
 public:
  static Lanes first(std::size_t count) { return Lanes((1u << count) - 1); }
  static Lanes only(std::size_t lane) { return Lanes(1u << lane); }
  Lanes() = default;

  bool has(std::size_t lane) const { return bits_ >> lane & 1; }
  bool any() const { return bits_ != 0; }
  void add(std::size_t lane) { bits_ |= 1u << lane; }
  void remove(std::size_t lane) { bits_ &= ~(1u << lane); }
  // `lane` if it is in the set, else one that is. Idle lanes copy it, as stray values would slow
  // all.
  std::size_t stand_in(std::size_t lane) const { return has(lane) ? lane : **this; }

  // It is its own iterator, and a loop over it is not disturbed by changes to it.
  Lanes begin() const { return *this; }
  Lanes end() const { return {}; }
  std::size_t operator*() const { return std::countr_zero(bits_); }
  void operator++() { bits_ &= bits_ - 1; }
  bool operator==(const Lanes&) const = default;

 private:
  explicit Lanes(unsigned bits) : bits_(bits) {}
  unsigned bits_ = 0;
};

template <class Item>
using ByLane = std::array<Item, kMaxLanes>;

inline constexpr NewtonStatus kSolved = NewtonStatus::converged;

// One thread's plans for a few draws, which go through the periods together. A draw's bits depend
// neither on its neighbours nor on the width.
class Planner {
 public:
  virtual ~Planner() = default;
  // 1 or lane_count().
  virtual std::size_t width() const = 0;
  // Returns to the first period, forgetting the last draws.
  virtual void restart() = 0;
  // Makes trial plans, starting from those last accepted; other lanes lose theirs. `series` starts
  // at this period. `news`, shocks x width, is how much each shock has changed since that plan.
  virtual ByLane<NewtonStatus> replan(Lanes lanes, const SeriesView& series, const double* news,
                                      Interrupt& interrupt) = 0;
  virtual void accept(Lanes lanes) = 0;
  // Carries out the accepted plans' first period.
  virtual void advance(Lanes lanes) = 0;
  // Of a trial plan's first period.
  virtual double value(std::size_t lane, std::size_t variable) = 0;
  // Writes the method's own figures about a trial plan.
  virtual void describe(std::size_t lane, double* figures) = 0;
};

// Makes a planner, given how many draws there are for each thread.
using PlannerMaker = std::function<std::unique_ptr<Planner>(std::size_t draws)>;

// Row-major arrays.
struct Job {
  std::size_t draws = 0, periods = 0, variables = 0, figure_count = 0, point_count = 0;
  const double* innovations = nullptr;  // Shocks x draws x periods.
  const double* points = nullptr;       // Shocks x points: other innovations to try each period.
  double* values = nullptr;             // Variables x draws x periods.
  double* branches = nullptr;           // Variables x draws x points x periods.
  double* figures = nullptr;            // Draws x periods x figures.
  std::int32_t *status = nullptr, *failed_at = nullptr;
};

// Outputs that belong to a failure are left as they were.
void simulate(const Setting& setting, const PlannerMaker& make_planner, const Job& job,
              std::size_t threads, Interrupt& interrupt);

}  // namespace sc::simulation

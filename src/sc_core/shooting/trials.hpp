// The trials that march together, and lane kernels for their rows of values.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "sc_core/lanes/dispatch.hpp"

namespace sc::shooting {

// Two of the widest vectors hide the latency of exp and log.
inline constexpr std::size_t kTrials = 2 * kMaxLanes;

// One bit for each trial.
using Trials = std::uint32_t;
inline constexpr Trials kAllTrials = (Trials{1} << kTrials) - 1;

// The whole vectors that hold some trials, of which there must be one, and those between.
struct Span {
  std::size_t begin, end;

  explicit Span(Trials trials)
      : begin(std::countr_zero(trials) & -lane_count()),
        end((std::bit_width(trials) + lane_count() - 1) & -lane_count()) {}
  Trials trials() const { return (Trials{1} << end) - (Trials{1} << begin); }
};

}  // namespace sc::shooting

namespace sc {

// The trials whose value is below `bound`, times their `factors` unless that is null.
SC_DECLARE_IN_LANES(shooting::Trials shooting_trials_below(const double* values, double bound,
                                                           const double* factors))

// Those `among` whose values are all finite, and above zero where `positive` says so.
SC_DECLARE_IN_LANES(shooting::Trials shooting_valid_trials(
    const double* points, const unsigned char* positive, std::size_t rows, shooting::Trials among))

// Overwrites the dead `among` with one that is alive, since NaNs take the tape's slow paths.
SC_DECLARE_IN_LANES(void shooting_fill_dead_trials(double* points, std::size_t rows,
                                                   shooting::Trials alive, shooting::Trials among))

// Errors far below the gap between neighbouring trials cannot change their order, and paths that
// far apart never become part of a result. Given one variable, writes each trial's allowed error.
SC_DECLARE_IN_LANES(void shooting_allow_errors(const double* values, shooting::Trials alive,
                                               double least, double* errors))

// result = low + weights * change.
SC_DECLARE_IN_LANES(void shooting_interpolate(double low, double change, const double* weights,
                                              double* result))

// Continues a parabola through three positive rows, by a factor of two at most.
SC_DECLARE_IN_LANES(void shooting_extrapolate(const double* last, const double* second,
                                              const double* third, double* result))

}  // namespace sc

// Where between two trials the answer probably lies, and how to place the next trials for that.
// A forecast only saves rounds: the trials still span the whole bracket, so a bad one does no harm.
#pragma once

#include <array>
#include <cmath>
#include <span>

#include "sc_core/shooting/trials.hpp"

namespace sc::shooting {

// A number for each trial.
using ByTrial = std::array<double, kTrials>;

// On a scale from 0 at one trial to 1 at the next.
struct Forecast {
  double weight = 0.5;
  double error = HUGE_VAL;

  // Whether it narrows down a bracket.
  bool useful(double from, double to) const {
    return error < 0.15 && weight > from - error && weight < to + error;
  }
};

// The zero of a smooth function near trials `low` and `low + 1`, by inverse interpolation through
// as many of the trials around them as lie on a monotone stretch. NaN marks a missing value.
Forecast forecast_zero(const ByTrial& weights, const ByTrial& values, std::size_t low);

// The same when only the trials on one `side` (-1 or 1) have values, as the others broke down.
// Paths leave a saddle path at one rate and go on at another, so their misses are a power of the
// distance to the answer.
Forecast forecast_zero_from_side(const ByTrial& weights, const ByTrial& values, std::size_t low,
                                 int side);

// The path that neither explodes nor collapses. `samples` holds one variable at dates that go back
// from where the trials part, by the time in which their gap doubles. Differences over those dates
// remove the path's own slow drift but keep that doubling, so they are zero near the answer.
// Overwrites the samples.
Forecast forecast_saddle_path(const ByTrial& weights, std::span<ByTrial> samples, std::size_t low);

ByTrial evenly(double from, double to);

// Both ends, and the rest `spacing` apart at `centre` and ever further apart away from it.
ByTrial crowded(double from, double to, double centre, double spacing);

}  // namespace sc::shooting

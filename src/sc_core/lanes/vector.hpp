// The SIMD vector of the instruction set being compiled. Include from *_lanes.cpp only, and keep
// standard containers and algorithms out of those files: the linker may share their wide copies
// with code that must run on any processor.
#pragma once

#include <xsimd/xsimd.hpp>

#include "sc_core/lanes/dispatch.hpp"

namespace sc::SC_LANES {

using Vector = xsimd::batch<double>;
using Mask = xsimd::batch_bool<double>;
inline constexpr std::size_t kLanes = Vector::size;
static_assert(kMaxLanes % kLanes == 0);

inline Vector load(const double* from) { return Vector::load_unaligned(from); }
inline void store(double* to, Vector value) { value.store_unaligned(to); }

}  // namespace sc::SC_LANES

#pragma once

#include <cstddef>

#include "sc_core/lanes/dispatch.hpp"

namespace sc {

// C -= A B, where A has `inner` columns and C has `columns`. All three are stored by column,
// `height` floats apart, and `height` is a multiple of 2 kMaxLanes.
SC_DECLARE_IN_LANES(void subtract_panel_product(float* c, const float* a, const float* b,
                                                std::size_t height, std::size_t inner,
                                                std::size_t columns))

}  // namespace sc

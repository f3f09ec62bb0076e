#pragma once

#include <cstddef>
#include <cstdint>

#include "sc_core/lanes/dispatch.hpp"

namespace sc {

// C -= A B, where A has `inner` columns and C has `columns`. All three are stored by column,
// `height` floats apart, and `height` is a multiple of 2 kMaxLanes.
SC_DECLARE_IN_LANES(void subtract_panel_product(float* c, const float* a, const float* b,
                                                std::size_t height, std::size_t inner,
                                                std::size_t columns))

// y -= A x, where each word of A holds two columns' entries as the leading 16 bits of a float: the
// even column's in its low half, and the odd column's in its high half.
SC_DECLARE_IN_LANES(void subtract_packed_product(float* y, const std::uint32_t* a, const float* x,
                                                 std::size_t height, std::size_t pairs))

}  // namespace sc

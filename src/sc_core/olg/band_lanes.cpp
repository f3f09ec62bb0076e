#include "sc_core/lanes/vector.hpp"
#include "sc_core/olg/band_kernel.hpp"

namespace sc::SC_LANES {

using Floats = xsimd::batch<float>;
using Words = xsimd::batch<std::uint32_t>;

void subtract_panel_product(float* c, const float* a, const float* b, std::size_t height,
                            std::size_t inner, std::size_t columns) {
  // Independent sums hide the latency of each addition.
  constexpr std::size_t kSums = 4;
  for (std::size_t column = 0; column < columns; ++column, b += height, c += height) {
    for (std::size_t row = 0; row < height; row += Floats::size) {
      Floats sums[kSums] = {Floats::load_unaligned(c + row), 0.0f, 0.0f, 0.0f};
      const auto subtract = [&](Floats& sum, std::size_t k) {
        sum = xsimd::fnma(Floats::load_unaligned(a + k * height + row), Floats(b[k]), sum);
      };
      std::size_t k = 0;
      for (; k + kSums <= inner; k += kSums) {
        for (std::size_t sum = 0; sum < kSums; ++sum) {
          subtract(sums[sum], k + sum);
        }
      }
      for (; k < inner; ++k) subtract(sums[0], k);
      ((sums[0] + sums[1]) + (sums[2] + sums[3])).store_unaligned(c + row);
    }
  }
}

void subtract_packed_product(float* y, const std::uint32_t* a, const float* x, std::size_t height,
                             std::size_t pairs) {
  // The hardware's own prefetching stops at each page.
  constexpr std::size_t kAhead = 32;
  for (std::size_t row = 0; row < height; row += Floats::size) {
    Floats sums[4] = {Floats::load_unaligned(y + row), 0.0f, 0.0f, 0.0f};
    const auto subtract = [&](Floats& even, Floats& odd, std::size_t pair) {
      __builtin_prefetch(a + (pair + kAhead) * height + row);
      const Words both = Words::load_unaligned(a + pair * height + row);
      even = xsimd::fnma(xsimd::bitwise_cast<float>(both << 16), Floats(x[2 * pair]), even);
      odd = xsimd::fnma(xsimd::bitwise_cast<float>(both & Words(0xffff0000u)),
                        Floats(x[2 * pair + 1]), odd);
    };
    std::size_t pair = 0;
    for (; pair + 2 <= pairs; pair += 2) {
      subtract(sums[0], sums[1], pair);
      subtract(sums[2], sums[3], pair + 1);
    }
    if (pair < pairs) subtract(sums[0], sums[1], pair);
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).store_unaligned(y + row);
  }
}

}  // namespace sc::SC_LANES

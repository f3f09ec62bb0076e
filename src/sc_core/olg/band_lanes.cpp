#include "sc_core/lanes/vector.hpp"
#include "sc_core/olg/band_kernel.hpp"

namespace sc::SC_LANES {

void subtract_panel_product(float* c, const float* a, const float* b, std::size_t height,
                            std::size_t inner, std::size_t columns) {
  using Floats = xsimd::batch<float>;
  // Independent sums hide the latency of each addition.
  constexpr std::size_t kSums = 4;
  // The hardware's own prefetching stops at each page.
  constexpr std::size_t kAhead = 32;
  for (std::size_t column = 0; column < columns; ++column, b += height, c += height) {
    for (std::size_t row = 0; row < height; row += Floats::size) {
      Floats sums[kSums] = {Floats::load_unaligned(c + row), 0.0f, 0.0f, 0.0f};
      const auto subtract = [&](Floats& sum, std::size_t k) {
        sum = xsimd::fnma(Floats::load_unaligned(a + k * height + row), Floats(b[k]), sum);
      };
      std::size_t k = 0;
      for (; k + kSums <= inner; k += kSums) {
        for (std::size_t sum = 0; sum < kSums; ++sum) {
          __builtin_prefetch(a + (k + sum + kAhead) * height + row);
          subtract(sums[sum], k + sum);
        }
      }
      for (; k < inner; ++k) subtract(sums[0], k);
      ((sums[0] + sums[1]) + (sums[2] + sums[3])).store_unaligned(c + row);
    }
  }
}

}  // namespace sc::SC_LANES

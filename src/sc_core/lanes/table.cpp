#include "sc_core/lanes/table.hpp"

#include <sys/mman.h>

#include <algorithm>

namespace sc {
namespace {

// Long rows otherwise spend much of their time on page faults and on translating addresses.
void ask_for_huge_pages([[maybe_unused]] double* data, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kHugePage = 1 << 21;
  const auto begin = (reinterpret_cast<std::uintptr_t>(data) + kHugePage - 1) & -kHugePage;
  const auto end = reinterpret_cast<std::uintptr_t>(data + size) & -kHugePage;
  if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_HUGEPAGE);
#endif
}

}  // namespace

Table::Table(std::size_t rows, std::size_t columns, std::size_t margin, double fill)
    : stride_(stride_for(columns, margin)) {
  const std::size_t size = rows * stride_ + padded(margin) + kMaxLanes;
  storage_.reset(new double[size]);
  ask_for_huge_pages(storage_.get(), size);
  std::fill_n(storage_.get(), size, fill);
  const auto address = reinterpret_cast<std::uintptr_t>(storage_.get()) / sizeof(double);
  first_ = storage_.get() + (padded(address) - address) + padded(margin);
}

}  // namespace sc

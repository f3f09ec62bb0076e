#include "sc_core/lanes/vector.hpp"
#include "sc_core/linalg/sweep_kernels.hpp"

namespace sc::SC_LANES {
namespace {

// What the small sweep needs of one problem's numbers, and of a problem in each lane.
struct One {
  using Value = double;
  static constexpr std::size_t kWidth = 1;
  static double read(const double* from) { return *from; }
  static void write(double* to, double value) { *to = value; }
  static bool larger(double a, double b) { return __builtin_fabs(a) > __builtin_fabs(b); }
#ifdef __FP_FAST_FMA
  static double fused(double a, double b, double c) { return __builtin_fma(a, b, c); }
#else
  static double fused(double a, double b, double c) { return a * b + c; }
#endif
  static bool any(bool holds) { return holds; }
  static double choose(bool holds, double a, double b) { return holds ? a : b; }
  static bool unusable(double pivot) { return pivot == 0 || !__builtin_isfinite(pivot); }
};
struct Many {
  using Value = Vector;
  static constexpr std::size_t kWidth = kLanes;
  static Vector read(const double* from) { return load(from); }
  static void write(double* to, Vector value) { store(to, value); }
  static Mask larger(Vector a, Vector b) { return xsimd::abs(a) > xsimd::abs(b); }
  static Vector fused(Vector a, Vector b, Vector c) { return xsimd::fma(a, b, c); }
  static bool any(Mask holds) { return xsimd::any(holds); }
  static Vector choose(Mask holds, Vector a, Vector b) { return xsimd::select(holds, a, b); }
  static bool unusable(Vector) { return false; }
};

template <class Kind, std::size_t N>
std::ptrdiff_t backward(const SmallSweep& given) {
  using Value = Kind::Value;
  constexpr std::size_t kWidth = Kind::kWidth, kRule = N * (N + 1), kColumns = 2 * N + 1;
  const SmallSweep sweep = given;  // A copy, which the stores below cannot be thought to change.
  Value next[N + 1][N];
  for (std::size_t at = 0; at < kRule; ++at) {
    next[at / N][at % N] = Kind::read(sweep.rules + (sweep.tail * kRule + at) * kWidth);
  }
  for (std::size_t t = sweep.tail; t-- > 0;) {
    const auto entry = [&](const double* row) { return Kind::read(row + t * kWidth); };
    Value rows[N][kColumns];
    for (std::size_t i = 0; i < N; ++i) {
      for (std::size_t j = 0; j < N; ++j) {
        rows[i][j] = entry(sweep.blocks[1][j * N + i]);
        rows[i][N + j] = -entry(sweep.blocks[0][j * N + i]);
      }
      rows[i][2 * N] = entry(sweep.right[i]);
      for (std::size_t k = 0; k < N; ++k) {
        const Value lead = entry(sweep.blocks[2][k * N + i]);
        for (std::size_t j = 0; j < N; ++j) rows[i][j] = Kind::fused(lead, next[j][k], rows[i][j]);
        rows[i][2 * N] = Kind::fused(-lead, next[N][k], rows[i][2 * N]);
      }
    }
    for (std::size_t k = 0; k < N; ++k) {
      for (std::size_t i = k + 1; i < N; ++i) {
        const auto better = Kind::larger(rows[i][k], rows[k][k]);
        if (!Kind::any(better)) continue;
        for (std::size_t j = k; j < kColumns; ++j) {
          const Value upper = rows[k][j];
          rows[k][j] = Kind::choose(better, rows[i][j], upper);
          rows[i][j] = Kind::choose(better, upper, rows[i][j]);
        }
      }
      if (Kind::unusable(rows[k][k])) return static_cast<std::ptrdiff_t>(t);
      const Value inverse = 1.0 / rows[k][k];
      for (std::size_t j = k + 1; j < kColumns; ++j) {
        // The next period waits for a lone slope, which a division gives soonest.
        rows[k][j] = N == 1 && j == 1 ? rows[k][j] / rows[k][k] : rows[k][j] * inverse;
        for (std::size_t i = 0; i < N; ++i) {
          if (i != k) rows[i][j] -= rows[i][k] * rows[k][j];
        }
      }
    }
    for (std::size_t j = 0; j <= N; ++j) {
      for (std::size_t i = 0; i < N; ++i) {
        next[j][i] = rows[i][N + j];
        Kind::write(sweep.rules + (t * kRule + j * N + i) * kWidth, next[j][i]);
      }
    }
  }
  return -1;
}

template <class Kind, std::size_t N>
void forward(const SmallSweep& sweep, double* solution, std::size_t stride) {
  constexpr std::size_t kWidth = Kind::kWidth;
  typename Kind::Value before[N], now[N];
  for (std::size_t i = 0; i < N; ++i) before[i] = Kind::read(solution + i * stride - kWidth);
  const double* rule = sweep.rules;
  for (std::size_t t = 0; t < sweep.periods; ++t, rule += N * (N + 1) * kWidth) {
    for (std::size_t i = 0; i < N; ++i) {
      now[i] = Kind::read(rule + (N * N + i) * kWidth);
      for (std::size_t j = 0; j < N; ++j) {
        now[i] = Kind::fused(Kind::read(rule + (j * N + i) * kWidth), before[j], now[i]);
      }
      Kind::write(solution + i * stride + t * kWidth, now[i]);
    }
    for (std::size_t i = 0; i < N && t < sweep.tail; ++i) before[i] = now[i];
  }
}

template <class Kind>
constexpr decltype(&backward<Kind, 1>) kBackward[kLargestSmallBlock] = {
    backward<Kind, 1>, backward<Kind, 2>, backward<Kind, 3>, backward<Kind, 4>};
template <class Kind>
constexpr decltype(&forward<Kind, 1>) kForward[kLargestSmallBlock] = {
    forward<Kind, 1>, forward<Kind, 2>, forward<Kind, 3>, forward<Kind, 4>};

// Eliminates within copies of N columns from `first`, which end up as each row's factors.
template <std::size_t N>
bool choose_pivots(const BlockRows& block, std::size_t first, double* inverses) {
  const auto [size, states, stride, rows, order, panel] = block;
  const std::size_t height = padded(size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t m = 0; m < N; ++m) panel[m * height + i] = rows[i * stride + first + m];
  }
  for (std::size_t m = 0, k = first; m < N; ++m, ++k) {
    const double* const column = panel + m * height;
    std::size_t best = k;
    double largest = 0;
    for (std::size_t i = k; i < size; ++i) {
      const double candidate = __builtin_fabs(column[order[i]]);
      if (candidate > largest) largest = candidate, best = i;
    }
    if (One::unusable(largest)) return false;
    const std::size_t chosen = order[best];
    order[best] = order[k];
    order[k] = chosen;
    inverses[m] = 1 / column[chosen];
    for (double* later = panel + (m + 1) * height; later < panel + N * height; later += height) {
      const double scaled = later[chosen] * inverses[m];
      for (std::size_t i = 0; i < size; i += kLanes) {
        store(later + i, xsimd::fnma(load(column + i), Vector(scaled), load(later + i)));
      }
      later[chosen] = scaled;
    }
  }
  return true;
}

// Several pivots at once, so that each entry is read and written once for all of them.
template <std::size_t N>
bool eliminate_columns(const BlockRows& block, std::size_t first) {
  constexpr std::size_t kVectors = kMaxLanes / kLanes;
  const auto [size, states, stride, rows, order, panel] = block;
  const std::size_t height = padded(size), *const pivots = order + first;
  double inverses[N], among[N][N];  // A pivot row's factors of the earlier ones.
  if (!choose_pivots<N>(block, first, inverses)) return false;
  for (std::size_t m = 0; m < N; ++m) {
    for (std::size_t l = 0; l <= m; ++l) {
      among[m][l] = panel[l * height + pivots[m]];
      panel[l * height + pivots[m]] = 0;
    }
  }
  std::size_t* const changed = order + size;
  std::size_t count = 0;
  for (std::size_t i = 0; i < size; ++i) {
    bool any = false;
    for (std::size_t m = 0; m < N; ++m) any |= panel[m * height + i] != 0;
    changed[count] = i, count += any;
  }
  for (std::size_t j = (first + N) / kMaxLanes * kMaxLanes; j <= height + states; j += kMaxLanes) {
    Vector scaled[N][kVectors];
    for (std::size_t m = 0; m < N; ++m) {
      for (std::size_t v = 0; v < kVectors; ++v) {
        double* const entry = rows + pivots[m] * stride + j + v * kLanes;
        Vector value = load(entry);
        for (std::size_t l = 0; l < m; ++l)
          value = xsimd::fnma(Vector(among[m][l]), scaled[l][v], value);
        store(entry, scaled[m][v] = value * inverses[m]);
      }
    }
    for (const std::size_t* i = changed; i != changed + count; ++i) {
      double* const entries = rows + *i * stride + j;
      Vector values[kVectors];
      for (std::size_t v = 0; v < kVectors; ++v) values[v] = load(entries + v * kLanes);
      for (std::size_t m = 0; m < N; ++m) {
        const Vector factor(panel[m * height + *i]);
        for (std::size_t v = 0; v < kVectors; ++v)
          values[v] = xsimd::fnma(factor, scaled[m][v], values[v]);
      }
      for (std::size_t v = 0; v < kVectors; ++v) store(entries + v * kLanes, values[v]);
    }
  }
  return true;
}

}  // namespace

std::ptrdiff_t sweep_small(const SmallSweep& sweep) {
  return (sweep.width == 1 ? kBackward<One> : kBackward<Many>)[sweep.size - 1](sweep);
}

void apply_small(const SmallSweep& sweep, double* solution, std::size_t stride) {
  (sweep.width == 1 ? kForward<One> : kForward<Many>)[sweep.size - 1](sweep, solution, stride);
}

void add_scaled_rows(const ScaledRow* rows, std::size_t length, std::size_t period,
                     std::size_t count) {
  for (std::size_t i = 0; i < length; ++i) {
    const auto [to, from, factors] = rows[i];
    const Vector factor(factors[period]);
    for (std::size_t j = 0; j < count; j += kLanes) {
      store(to + j, xsimd::fma(factor, load(from + j), load(to + j)));
    }
  }
}

bool eliminate_rows(const BlockRows& block) {
  for (std::size_t i = 0; i < block.size; ++i) block.order[i] = i;
  std::size_t k = 0;
  for (; k + kPanel <= block.size; k += kPanel) {
    if (!eliminate_columns<kPanel>(block, k)) return false;
  }
  for (; k < block.size; ++k) {
    if (!eliminate_columns<1>(block, k)) return false;
  }
  return true;
}

}  // namespace sc::SC_LANES

#include "sc_core/lanes/vector.hpp"
#include "sc_core/shooting/newton.hpp"

namespace sc::SC_LANES {
namespace {

using shooting::kTrials;

constexpr double kPastBound = 1e-6;

// One vector's worth of an array laid out as [row][trial].
struct Rows {
  double* first;
  Vector operator[](std::size_t row) const { return load(first + row * kTrials); }
  void set(std::size_t row, Vector value) const { store(first + row * kTrials, value); }
  void set(std::size_t row, Mask where, Vector value) const {
    set(row, xsimd::select(where, value, (*this)[row]));
  }
  Rows from(std::size_t row) const { return {first + row * kTrials}; }
};

// Gaussian elimination with each lane choosing its own pivots. The last column gets the solution.
[[gnu::always_inline]] inline void solve(Rows system, std::size_t size) {
  const auto at = [size](std::size_t row, std::size_t column) { return row * (size + 1) + column; };
  for (std::size_t p = 0; p < size; ++p) {
    for (std::size_t i = p + 1; i < size; ++i) {
      const Mask swap = xsimd::abs(system[at(i, p)]) > xsimd::abs(system[at(p, p)]);
      const Vector pivot = xsimd::select(swap, system[at(i, p)], system[at(p, p)]);
      const Vector factor = xsimd::select(swap, system[at(p, p)], system[at(i, p)]) / pivot;
      system.set(at(p, p), pivot);
      for (std::size_t j = p + 1; j <= size; ++j) {
        const Vector upper = xsimd::select(swap, system[at(i, j)], system[at(p, j)]);
        const Vector lower = xsimd::select(swap, system[at(p, j)], system[at(i, j)]);
        system.set(at(p, j), upper);
        system.set(at(i, j), lower - factor * upper);
      }
    }
  }
  for (std::size_t i = size; i-- > 0;) {
    Vector sum = system[at(i, size)];
    for (std::size_t j = i + 1; j < size; ++j) sum -= system[at(i, j)] * system[at(j, size)];
    system.set(at(i, size), sum / system[at(i, i)]);
  }
}

// Close to exp(x) for small x, positive for all, and much cheaper.
Vector growth_factor(Vector x) {
  const Vector size = xsimd::abs(x);
  const Vector factor = 1.0 + size * (1.0 + size * (0.5 + size * (1.0 / 6)));
  return xsimd::select(x < 0.0, 1.0 / factor, factor);
}

// A size of 0 stands for any; the loops of the others unroll.
template <std::size_t kSize>
shooting::NewtonProgress step_trials(const shooting::NewtonWork work, shooting::Trials pending,
                                     bool first) {
  const std::size_t n = kSize ? kSize : work.size;
  shooting::NewtonProgress progress;
  for (std::size_t lane = 0; lane < kTrials; lane += kLanes) {
    const auto bits = pending >> lane & ((1u << kLanes) - 1);
    if (!bits) continue;
    const Mask active = Mask::from_mask(bits);
    const Rows x{work.unknowns + lane}, system{work.system + lane}, base{work.memory + lane};
    const Rows step = base.from(n), scale = step.from(n), new_scale = scale.from(n);
    const Rows merit = new_scale.from(n), damping = merit.from(1);

    // Rows are scaled by their largest derivative; a move is judged on the scale it started with.
    Vector old_merit = 0.0, new_merit = 0.0;
    for (std::size_t i = 0; i < n; ++i) {
      const Rows row = system.from(i * (n + 1));
      Vector largest = 0.0;
      for (std::size_t j = 0; j < n; ++j) {
        if (work.positive[j]) row.set(j, row[j] * x[j]);
        largest = xsimd::max(largest, xsimd::abs(row[j]));
      }
      const Vector factor = 1.0 / largest;
      old_merit += xsimd::abs(row[n] * scale[i]);
      for (std::size_t j = 0; j <= n; ++j) row.set(j, row[j] * factor);
      new_merit += xsimd::abs(row[n]);
      new_scale.set(i, factor);
    }
    solve(system, n);

    Vector length = 0.0, log_length = 0.0;
    for (std::size_t j = 0; j < n; ++j) {
      const Vector change = xsimd::abs(system[j * (n + 1) + n]);
      if (work.positive[j]) log_length = xsimd::max(log_length, change);
      length += work.positive[j] ? change : change / xsimd::max(xsimd::abs(x[j]), Vector(1e-6));
    }
    const Vector allowed =
        work.errors ? load(work.errors + lane) : Vector(work.accuracy * work.accuracy);
    const Mask finite = active & (length < 1e300), converged = active & (length * length < allowed);
    // At a kink no short move may lower the residual, so a very short one is taken on trust.
    const Mask taken =
        first ? finite : converged | (finite & ((old_merit < merit[0]) | (damping[0] < 1e-2)));
    const Vector share =
        xsimd::select(taken, xsimd::min(Vector(1.0), 3.0 / log_length), damping[0] * 0.3);
    damping.set(0, active, share);
    merit.set(0, taken, new_merit);
    for (std::size_t j = 0; j < n; ++j) {
      base.set(j, taken, x[j]);
      scale.set(j, taken, new_scale[j]);
      Vector full = -system[j * (n + 1) + n];
      if (!work.positive[j]) {
        const Vector inside =
            xsimd::min(xsimd::max(full, work.bounds[j].first - x[j]), work.bounds[j].second - x[j]);
        // Exactly at its bound, a multiplier ties with an equation that holds, and stays in the
        // wrong regime. Just past it, the next step changes over.
        full = inside + kPastBound * (full - inside);
      }
      step.set(j, taken, full);
      const Vector move = share * step[j];
      x.set(j, active, work.positive[j] ? base[j] * growth_factor(move) : base[j] + move);
    }
    const Mask failed = first ? active & ~finite : active & ~taken & (share < 1e-6);
    progress.converged |= static_cast<shooting::Trials>(converged.mask()) << lane;
    progress.failed |= static_cast<shooting::Trials>(failed.mask()) << lane;
  }
  return progress;
}

}  // namespace

shooting::NewtonProgress shooting_newton_step(const shooting::NewtonWork& work,
                                              shooting::Trials pending, bool first) {
  constexpr decltype(&step_trials<0>) kBySize[] = {step_trials<0>, step_trials<1>, step_trials<2>,
                                                   step_trials<3>};
  return kBySize[work.size < 4 ? work.size : 0](work, pending, first);
}

}  // namespace sc::SC_LANES

// The search for coefficients that the regression reproduces. With b the coefficients in use and
// g(b) the regression's change to them, a damped step is b + (1 - damping) g. Anderson's step is
// the damped step from the combination of recent passes whose g changes the fitted values least.
#pragma once

#include <cstddef>
#include <vector>

namespace sc::expectations {

struct SearchSettings {
  double damping;      // the weight on the old coefficients; a restart halves its gap to 1
  std::size_t memory;  // passes that Anderson's method combines; 0 for damping alone
  double tolerance;    // on the squared distance between old and new coefficients
  std::size_t passes;  // for the first attempt; it doubles with each restart
  std::size_t restarts;
  bool moving_bounds;
};

// One pass's regressions of all terms on the same regressors, of which the first is the constant.
struct Regression {
  Regression(std::size_t regressors, std::size_t terms);
  // From the upper triangle of the cross products of (1, regressors - centre, residuals), whose
  // entries are at `places`. Regressing residuals refines iteratively, so the rounding errors
  // of the normal equations do not move the fixed point. A regressor that the earlier ones span
  // gets a zero row in `factor` and no change. Returns whether all is finite.
  bool estimate(const double* sums, const std::size_t* places, const double* centre);

  std::size_t regressors, terms;
  std::vector<double> change;     // [term][regressor]
  std::vector<double> variances;  // of the residuals, by term
  std::vector<double> factor;     // upper triangular R, with R'R = X'X / observations

 private:
  std::vector<double> work_;
};

enum class Progress { running, converged, infeasible, exhausted };

class CoefficientSearch {
 public:
  // Half the residual variance is added to the constant of the terms marked `corrected`.
  CoefficientSearch(const SearchSettings& settings, std::size_t regressors,
                    std::vector<unsigned char> corrected);

  void start(const double* coefficients);
  // What the next pass is to use, correction included.
  const std::vector<double>& coefficients() const { return current_; }
  // Takes the pass's result, or null if its path left the model's domain.
  Progress advance(const Regression* regression);

  std::size_t passes() const { return passes_; }
  double damping() const { return damping_; }
  double distance() const { return distance_; }

 private:
  void begin_attempt();
  Progress restart(Progress cause);
  void retreat();
  void damped_step(const Regression& regression);
  void anderson_step(const Regression& regression);
  void to_fitted(const Regression& regression, const double* change, double* fitted) const;

  SearchSettings settings_;
  std::size_t regressors_, size_;
  std::vector<unsigned char> corrected_;
  std::vector<double> start_, current_, change_, corrections_, fallback_;
  std::vector<double> last_point_, last_change_, point_steps_, change_steps_;  // newest first
  std::vector<double> basis_, triangle_, weights_, fitted_;
  std::size_t passes_ = 0, attempt_ = 0, attempt_passes_ = 0, history_ = 0, pause_ = 0;
  double damping_ = 0, distance_ = 0, last_size_ = 0;
  bool has_last_ = false, extrapolated_ = false;
};

}  // namespace sc::expectations

// One date of dynamic perturbation. Given next date's affine policy y' = g' + G' (s - a'), with s
// the states in y, Newton's method solves f(a, y, y') = 0 at the anchor a. Then
//
//     G = -(f_y + f_y' G')^-1 f_a.
//
// Positive variables are held in logs throughout. The system is that of relaxation, so the
// variables that the tape eliminates never enter the dense matrix.
#pragma once

#include <memory>
#include <vector>

#include "sc_core/simulation/planner.hpp"

namespace sc::simulation {

// The LU factors of a square, column-major matrix.
struct Factors {
  // Returns false if the matrix is singular.
  bool factor(std::size_t size, const Lapack* lapack);
  void solve(double* right, std::size_t columns, const Lapack* lapack) const;

  std::vector<double> matrix;
  std::vector<Lapack::Index> pivots;
};

struct Slopes {
  std::vector<double> matrix;  // Variables x states, column-major.
  Factors factors;             // Of f_y + f_y' G'; empty if they are not known.
};

struct LocalPolicy {
  // The variables, given the states.
  void apply(const double* states, double* result) const;

  std::vector<double> anchor, value;
  std::shared_ptr<const Slopes> slopes;  // Shared between plans until one needs its own.
};

class LocalSolver {
 public:
  LocalSolver(const Setting& setting, std::size_t dates);

  void set_inputs(const SeriesView& series);
  // `policy` comes with its anchor and a guess of its value. If `exact`, it is solved to rounding
  // and gets new slopes. Otherwise its residual falls a hundredfold and it keeps its slopes.
  NewtonStatus solve(std::size_t date, LocalPolicy& policy, const LocalPolicy& next, bool exact);
  // Whether a factorisation costs much more than an evaluation.
  bool large() const { return large_; }

 private:
  struct Evaluation {
    double merit, old_merit, error;
  };
  Evaluation evaluate(const double* anchor, const double* values, const LocalPolicy& next);
  bool factor(Factors& factors, const LocalPolicy& next) const;
  void find_step(const Factors& factors);
  NewtonStatus find_slopes(LocalPolicy& policy, const LocalPolicy& next);

  const Setting& setting_;
  const NewtonSystem& system_;
  std::size_t variables_, unknowns_, states_;
  bool large_;
  ProgramFrame frame_;
  Table point_, coefficients_, weights_, new_weights_, summary_;
  std::vector<double> chosen_, ahead_, trial_, step_, reduced_;
  Factors factors_;
};

}  // namespace sc::simulation

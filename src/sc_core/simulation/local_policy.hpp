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
  std::shared_ptr<Slopes> slopes;  // Shared between plans until one needs its own.
};

// The equations at one date, with a point in each lane.
class LocalEquations {
 public:
  struct Evaluation {
    double merit, old_merit, error;
  };

  LocalEquations(const Setting& setting, std::size_t dates, std::size_t width);

  void set_inputs(const SeriesView& series);
  void select_date(std::size_t date) { frame_.select_period(date); }
  // Sets a lane's point: the states before, the variables now, and those of the next date.
  void place(std::size_t lane, const double* anchor, const double* now, const double* ahead);
  // Gives the other lanes the point of one of these.
  void fill_around(Lanes lanes);
  void evaluate() { frame_.main().run(0, width_); }

  Evaluation result(std::size_t lane) const;
  double coefficient(std::size_t lane, int row) const { return coefficients_[row][lane]; }
  // Makes the scales of the last evaluation the old ones.
  void keep_scales(std::size_t lane);

 private:
  const Setting& setting_;
  std::size_t width_;
  ProgramFrame frame_;
  Table point_, coefficients_, weights_, new_weights_, summary_;
};

// Newton's method in one lane. It stops whenever it needs an evaluation, so that lanes share them:
// call start(), then evaluate the equations and resume() for as long as it is running().
class LocalSolver {
 public:
  LocalSolver(const Setting& setting, LocalEquations& equations, std::size_t lane);

  // `policy` comes with its anchor and a guess of its value. If `exact`, it is solved to rounding
  // and gets new slopes. Otherwise its residual falls a hundredfold and it keeps its slopes.
  void start(LocalPolicy& policy, const LocalPolicy& next, bool exact);
  void resume();
  bool running() const { return awaited_ != Point::none; }
  NewtonStatus status() const { return status_; }

 private:
  enum class Point { none, guess, trial, last_accepted };

  void request(Point point);
  void judge_trial(const LocalEquations::Evaluation& trial);
  void arrive(const LocalEquations::Evaluation& point);
  void iterate();
  void finish(NewtonStatus status);
  double coefficient(int row) const { return equations_.coefficient(lane_, row); }
  bool factor(Factors& factors) const;
  void find_step(const Factors& factors);
  NewtonStatus find_slopes();

  const Setting& setting_;
  const NewtonSystem& system_;
  LocalEquations& equations_;
  std::size_t lane_, variables_, unknowns_, states_;
  std::vector<double> chosen_, ahead_, trial_, step_, reduced_;
  Factors own_factors_;

  LocalPolicy* policy_ = nullptr;
  const LocalPolicy* next_ = nullptr;
  const Factors* factors_ = nullptr;  // Null if the next step needs new ones.
  LocalEquations::Evaluation now_{};
  Point awaited_ = Point::none;
  NewtonStatus status_ = kSolved;
  double target_ = 0, length_ = 0;
  int iterations_ = 0, tries_ = 0;
  bool exact_ = false, fresh_ = false, polishing_ = false;
};

// Whether a factorisation costs much more than an evaluation.
bool is_large(const Setting& setting);

}  // namespace sc::simulation

// A computation split by how often it changes: `constants` depends on the parameters alone,
// `forcing` on them and the exogenous series, and `main` on everything.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <memory>
#include <mutex>
#include <vector>

#include "sc_core/tape/tape.hpp"

namespace sc {

// The tables that every program numbers alike; see model/program.py. Later ones are the solver's.
enum StandardTable : std::size_t {
  kParameters,
  kSeries,
  kConstants,
  kForcing,
  kVariables,
  kOutput,
  kFirstOwnTable
};

class ProgramFrame;
struct GiveBack {
  void operator()(ProgramFrame* frame) const;
};
using BorrowedFrame = std::unique_ptr<ProgramFrame, GiveBack>;

class Program {
 public:
  // Throws std::invalid_argument if a stage misuses a standard table.
  Program(Tape constants, Tape forcing, Tape main);

  Extent extent(std::size_t table) const;
  // Throws std::invalid_argument unless the program stays within these rows and shifts of `table`,
  // and writes to it only if `allowed.written`.
  void require_within(std::size_t table, const Extent& allowed) const;

  // A frame that may have been used before, since a short job costs less than setting one up.
  BorrowedFrame borrow(std::size_t periods) const;

  const Tape constants, forcing, main;

 private:
  friend GiveBack;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<ProgramFrame>> idle_;
};

// Exogenous series by period: row r of period j is data[r * stride + j], and j may go `lags` below
// the first period and `leads` past the last.
struct SeriesView {
  const double* data;
  std::size_t rows, stride, lags, leads;
};

// One thread's state for a program over a fixed number of periods. With a `width` above 1, each
// lane has its own inputs: every parameter, and every period of a series, is `width` values in a
// row.
class ProgramFrame {
 public:
  ProgramFrame(const Program& program, std::size_t periods, std::size_t width = 1);

  // Runs the first two stages and binds their tables to main(), one period a column.
  // Throws std::invalid_argument if the inputs do not cover what the program reads.
  void prepare(const double* parameters, std::size_t parameter_count, const SeriesView& series);
  // After prepare(): new series under the same parameters.
  void change_series(const SeriesView& series);
  // After prepare(): gives all columns of main() the inputs of one period, for lanes that hold
  // draws or trial values. With a width above 1, only the first vector may then be run.
  void select_period(std::size_t period);

  Frame& main() { return main_; }

 private:
  friend Program;
  friend GiveBack;
  const Program* program_;
  std::size_t periods_, width_;
  Extent series_extent_;
  Table parameters_, series_, constant_values_, forcing_values_;
  Frame constants_, forcing_, main_;
};

}  // namespace sc

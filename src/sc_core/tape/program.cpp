#include "sc_core/tape/program.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>

namespace sc {

constexpr std::size_t kMostIdleFrames = 4, kMostIdleValues = 1 << 16;

Program::Program(Tape constants_, Tape forcing_, Tape main_)
    : constants(std::move(constants_)), forcing(std::move(forcing_)), main(std::move(main_)) {
  idle_.reserve(kMostIdleFrames);  // So that giving one back cannot throw.
  constexpr std::size_t any = ~std::size_t{0};
  require_within(kParameters, {any, 0, 0, false});
  require_within(kSeries, {any, any, any, false});
  require_within(kConstants, {any, 0, 0, true});
  require_within(kForcing, {any, 0, 0, true});
}

Extent Program::extent(std::size_t table) const {
  Extent total = constants.extent(table);
  total.include(forcing.extent(table));
  total.include(main.extent(table));
  return total;
}

void Program::require_within(std::size_t table, const Extent& allowed) const {
  const Extent used = extent(table);
  if (used.rows > allowed.rows || used.lags > allowed.lags || used.leads > allowed.leads ||
      (used.written && !allowed.written)) {
    throw std::invalid_argument("the program reaches outside table " + std::to_string(table));
  }
}

BorrowedFrame Program::borrow(std::size_t periods) const {
  const std::lock_guard lock(mutex_);
  const auto fits = std::ranges::find(idle_, periods, &ProgramFrame::periods_);
  if (fits == idle_.end()) return BorrowedFrame(new ProgramFrame(*this, periods));
  BorrowedFrame frame(fits->release());
  idle_.erase(fits);
  return frame;
}

void GiveBack::operator()(ProgramFrame* frame) const {
  std::unique_ptr<ProgramFrame> owned(frame);
  const Program& program = *frame->program_;
  const std::size_t rows = frame->series_extent_.rows + program.extent(kForcing).rows;
  if (rows * frame->periods_ > kMostIdleValues) return;
  const std::lock_guard lock(program.mutex_);
  if (program.idle_.size() == kMostIdleFrames) program.idle_.erase(program.idle_.begin());
  program.idle_.push_back(std::move(owned));
}

ProgramFrame::ProgramFrame(const Program& program, std::size_t periods, std::size_t width)
    : program_(&program),
      periods_(periods),
      width_(width),
      series_extent_(program.extent(kSeries)),
      parameters_(program.extent(kParameters).rows, 1, 0),
      series_(series_extent_.rows, periods * width,
              std::max(series_extent_.lags, series_extent_.leads) * width, 1),
      constant_values_(program.extent(kConstants).rows, 1, 0),
      forcing_values_(program.extent(kForcing).rows, periods * width, 0),
      constants_(program.constants),
      forcing_(program.forcing, width),
      main_(program.main, width) {
  if (width != 1 && width != lane_count()) throw std::invalid_argument("the width fits no vector");
}

void ProgramFrame::prepare(const double* parameters, std::size_t parameter_count,
                           const SeriesView& series) {
  program_->require_within(kParameters, {parameter_count});
  for (std::size_t row = 0, rows = program_->extent(kParameters).rows; row < rows; ++row) {
    for (std::size_t lane = 0; lane < kMaxLanes; ++lane) {
      parameters_[row][lane] = parameters[row * width_ + (lane & (width_ - 1))];
    }
  }
  constants_.bind_lanes(kParameters, parameters_);
  constants_.bind(kConstants, constant_values_);
  constants_.run(0, kMaxLanes);
  for (Frame* frame : {&forcing_, &main_}) {
    frame->bind_lanes(kParameters, parameters_);
    frame->bind_lanes(kConstants, constant_values_);
    frame->bind(kSeries, series_);
    frame->bind(kForcing, forcing_values_);
  }
  change_series(series);
}

void ProgramFrame::change_series(const SeriesView& series) {
  program_->require_within(kSeries, {series.rows, series.lags, series.leads});
  const std::size_t lags = series_extent_.lags * width_;
  const std::size_t columns = lags + (periods_ + series_extent_.leads) * width_;
  for (std::size_t row = 0; row < series_extent_.rows; ++row) {
    std::copy_n(series.data + row * series.stride - lags, columns, series_[row] - lags);
  }
  forcing_.run(0, periods_ * width_);
}

void ProgramFrame::select_period(std::size_t period) {
  if (period >= periods_) throw std::out_of_range("no such period");
  if (width_ > 1) {
    main_.bind(kSeries, series_[0] + period * width_, series_.stride());
    return main_.bind(kForcing, forcing_values_[0] + period * width_, forcing_values_.stride());
  }
  main_.broadcast(kSeries, series_[0] + period, series_.stride());
  main_.broadcast(kForcing, forcing_values_[0] + period, forcing_values_.stride());
}

}  // namespace sc

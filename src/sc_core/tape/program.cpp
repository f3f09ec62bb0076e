#include "sc_core/tape/program.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>

namespace sc {

Program::Program(Tape constants_, Tape forcing_, Tape main_)
    : constants(std::move(constants_)), forcing(std::move(forcing_)), main(std::move(main_)) {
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

ProgramFrame::ProgramFrame(const Program& program, std::size_t periods)
    : program_(&program),
      periods_(periods),
      series_extent_(program.extent(kSeries)),
      series_(series_extent_.rows, periods, std::max(series_extent_.lags, series_extent_.leads), 1),
      constant_values_(program.extent(kConstants).rows, 1, 0),
      forcing_values_(program.extent(kForcing).rows, periods, 0),
      constants_(program.constants),
      forcing_(program.forcing),
      main_(program.main) {}

void ProgramFrame::prepare(const double* parameters, std::size_t parameter_count,
                           const SeriesView& series) {
  program_->require_within(kParameters, {parameter_count});
  program_->require_within(kSeries, {series.rows, series.lags, series.leads});
  const std::size_t lags = series_extent_.lags;
  for (std::size_t row = 0; row < series_extent_.rows; ++row) {
    std::copy_n(series.data + row * series.stride - lags, lags + periods_ + series_extent_.leads,
                series_[row] - lags);
  }
  constants_.broadcast(kParameters, parameters);
  constants_.bind(kConstants, constant_values_);
  constants_.run(0, 1);
  for (Frame* frame : {&forcing_, &main_}) {
    frame->broadcast(kParameters, parameters);
    frame->broadcast(kConstants, constant_values_[0], constant_values_.stride());
    frame->bind(kSeries, series_);
    frame->bind(kForcing, forcing_values_);
  }
  forcing_.run(0, periods_);
}

void ProgramFrame::select_period(std::size_t period) {
  if (period >= periods_) throw std::out_of_range("no such period");
  main_.broadcast(kSeries, series_[0] + period, series_.stride());
  main_.broadcast(kForcing, forcing_values_[0] + period, forcing_values_.stride());
}

}  // namespace sc

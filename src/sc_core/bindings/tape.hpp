// Conversions for the bindings of anything that runs a Program.
#pragma once

#include "sc_core/bindings/bindings.hpp"
#include "sc_core/tape/program.hpp"

namespace sc::bindings {

// `series` is rows x (margin + periods + margin).
inline SeriesView series_view(const Array& series, std::size_t periods) {
  if (series.ndim() != 2 || static_cast<std::size_t>(series.shape(1)) < periods ||
      (series.shape(1) - periods) % 2 != 0) {
    throw std::invalid_argument("series must have shape (rows, periods + 2 * margin)");
  }
  const std::size_t columns = series.shape(1), margin = (columns - periods) / 2;
  return {series.data() + margin, static_cast<std::size_t>(series.shape(0)), columns, margin,
          margin};
}

inline std::size_t length_of(const Array& vector, const char* name) {
  require_shape(vector, {static_cast<std::size_t>(vector.size())}, name);
  return vector.size();
}

}  // namespace sc::bindings

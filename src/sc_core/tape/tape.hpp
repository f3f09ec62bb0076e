// A tape is straight-line code over columns of tables. What a column stands for is the caller's
// choice: a period, a draw or a trial value.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "sc_core/lanes/table.hpp"
#include "sc_core/native/runner.hpp"
#include "sc_core/tape/instruction.hpp"

namespace sc {

// Column j of a port is tables[table][row][j + shift].
struct Port {
  std::int32_t table, row, shift;
};

// The part of one table that a tape reaches.
struct Extent {
  std::size_t rows = 0;
  std::size_t lags = 0, leads = 0;
  bool written = false;

  void include(const Extent& other);
};

// Immutable, so threads may share it. Slots are numbered: constants, then ports, then registers.
class Tape {
 public:
  static constexpr std::size_t kMaxTables = 32;

  // Throws std::invalid_argument if the code could reach outside its slots.
  Tape(std::vector<Instruction> code, std::vector<double> constants, std::vector<Port> ports,
       std::size_t registers);

  const Extent& extent(std::size_t table) const { return extents_.at(table); }
  // How many instructions must run for a port to be written.
  std::size_t instructions_until(const Port& port) const;

 private:
  friend class Frame;
  std::vector<Instruction> code_;
  std::vector<double> constants_;
  std::vector<Port> ports_;
  std::size_t registers_;
  std::vector<Extent> extents_;
  std::vector<std::vector<Place>> places_;  // By table.
  std::shared_ptr<native::Library> library_ = native::make_library();
};

// One thread's registers and table bindings for a tape, which must outlive it. Bindings last until
// they are replaced. The caller sees to it that each table covers the tape's extent(table), and
// that no output overlaps an input.
class Frame {
 public:
  static constexpr std::size_t kAll = ~std::size_t{0};

  // A shift of one is `width` columns.
  explicit Frame(const Tape& tape, std::size_t width = 1);

  // Row r starts at data + r * stride, and is padded to whole vectors.
  void bind(std::size_t table, const double* data, std::size_t stride) {
    for (const auto& [slot, row, shift] : rebind(table, Binding::columns)) {
      data_[slot] = const_cast<double*>(data) + row * stride + shift * width_;
    }
  }
  void bind(std::size_t table, const Table& rows) { bind(table, rows[0], rows.stride()); }
  // Gives every column the value that data[row * stride + shift] has now. For inputs only.
  void broadcast(std::size_t table, const double* data, std::size_t stride = 1) {
    const auto& places = rebind(table, Binding::broadcast);
    if (!places.empty())
      SC_IN_LANES(fill_vectors)(places.data(), places.size(), data, stride, storage_[0]);
  }
  // Gives every vector of columns the first vector of each row. For inputs without shifts only.
  void bind_lanes(std::size_t table, const Table& rows);

  // Evaluates columns [begin, end). Throws std::logic_error if a table is not bound.
  void run(std::size_t begin, std::size_t end, std::size_t instructions = kAll);
  // The same for tables that outgrow the cache, whose rows are too many for the processor to
  // foresee.
  void run_from_memory(std::size_t begin, std::size_t end, std::size_t instructions);

 private:
  enum class Binding : std::uint8_t { none, columns, broadcast, lanes };

  // Returns the table's places, which are from now on bound in this way.
  const std::vector<Place>& rebind(std::size_t table, Binding binding) {
    if (bindings_.at(table) != binding) change(table, binding);
    return tape_->places_[table];
  }
  void change(std::size_t table, Binding binding);
  void renew_code();
  bool uniform(std::size_t slot) const { return slot < slots_.first_register && !follows_[slot]; }

  const Tape* tape_;
  std::ptrdiff_t width_;
  Table storage_;
  std::vector<double*> data_, scratch_;  // By slot; see Slots.
  std::vector<std::size_t> follows_;
  Slots slots_;
  std::array<Binding, Tape::kMaxTables> bindings_{}, code_bindings_{};
  std::vector<BoundInstruction> code_;  // Made for code_bindings_.
  bool rebound_ = true;                 // Since code_ was last checked.
  std::uint32_t unbound_ = 0;           // One bit a table.
  native::Runner runner_;
};

}  // namespace sc

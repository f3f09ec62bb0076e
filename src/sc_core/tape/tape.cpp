#include "sc_core/tape/tape.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace sc {

// The last chunk may be half as long again; the odd line spreads registers over the cache.
constexpr std::size_t kRegisterColumns = 3 * kChunk / 2 + kMaxLanes;

void Extent::include(const Extent& other) {
  rows = std::max(rows, other.rows);
  lags = std::max(lags, other.lags);
  leads = std::max(leads, other.leads);
  written = written || other.written;
}

Tape::Tape(std::vector<Instruction> code, std::vector<double> constants, std::vector<Port> ports,
           std::size_t registers)
    : code_(std::move(code)),
      constants_(std::move(constants)),
      ports_(std::move(ports)),
      registers_(registers),
      extents_(kMaxTables),
      places_(kMaxTables) {
  if (registers_ > code_.size()) throw std::invalid_argument("more registers than instructions");
  for (std::size_t index = 0; index < ports_.size(); ++index) {
    const auto [table, row, shift] = ports_[index];
    if (static_cast<std::size_t>(table) >= kMaxTables || row < 0) {
      throw std::invalid_argument("a port names no table or row");
    }
    const auto distance = static_cast<std::size_t>(std::abs(std::int64_t{shift}));
    extents_[table].include(
        {static_cast<std::size_t>(row) + 1, shift < 0 ? distance : 0, shift > 0 ? distance : 0});
    places_[table].push_back({constants_.size() + index, row, shift});
  }
  const std::size_t first_port = constants_.size(), first_register = first_port + ports_.size();
  for (const auto& [operation, result, a, b, c] : code_) {
    if (operation < Operation::copy || operation >= Operation::count) {
      throw std::invalid_argument("unknown operation");
    }
    for (const std::size_t slot : {result, a, b, c}) {
      if (slot >= first_register + registers_) throw std::invalid_argument("slot out of range");
    }
    const auto target = static_cast<std::size_t>(result);
    if (target < first_port) throw std::invalid_argument("an instruction overwrites a constant");
    if (target < first_register) extents_[ports_[target - first_port].table].written = true;
  }
}

std::size_t Tape::instructions_until(const Port& port) const {
  for (std::size_t count = code_.size(); count > 0; --count) {
    const std::size_t index = code_[count - 1].result - constants_.size();
    if (index >= ports_.size()) continue;
    const auto [table, row, shift] = ports_[index];
    if (table == port.table && row == port.row && shift == port.shift) return count;
  }
  return 0;
}

Frame::Frame(const Tape& tape, std::size_t width)
    : tape_(&tape), width_(static_cast<std::ptrdiff_t>(width)), runner_(*tape.library_) {
  const std::size_t uniform = tape.constants_.size() + tape.ports_.size();
  storage_ = Table(1, uniform * kMaxLanes + tape.registers_ * kRegisterColumns, 0);
  data_.reserve(uniform + tape.registers_);
  double* next = storage_[0];
  for (std::size_t slot = 0; slot < uniform + tape.registers_; ++slot) {
    data_.push_back(next);
    if (slot < tape.constants_.size()) std::fill_n(next, kMaxLanes, tape.constants_[slot]);
    next += slot < uniform ? kMaxLanes : kRegisterColumns;
  }
  scratch_.resize(data_.size());
  follows_.resize(data_.size());
  slots_ = {tape.constants_.size(), uniform,         data_.size(),
            data_.data(),           follows_.data(), scratch_.data()};
  for (const Port& port : tape.ports_) unbound_ |= 1u << port.table;
}

void Frame::change(std::size_t table, Binding binding) {
  if (binding != Binding::columns && tape_->extent(table).written) {
    throw std::logic_error("an output cannot be broadcast");
  }
  for (const Place& place : tape_->places_[table]) {
    follows_[place.slot] = binding == Binding::columns ? ~std::size_t{0} : 0;
    data_[place.slot] = storage_[0] + place.slot * kMaxLanes;
  }
  rebound_ = true;
  bindings_[table] = binding;
  unbound_ &= ~(1u << table);
}

void Frame::bind_lanes(std::size_t table, const Table& rows) {
  for (const Place& place : rebind(table, Binding::lanes)) {
    data_[place.slot] = const_cast<double*>(rows[place.row]);
  }
}

void Frame::renew_code() {
  // A frame that is used again mostly comes back to the bindings that it had.
  if (code_.empty() || bindings_ != code_bindings_) {
    code_.clear();
    runner_.reset();
    code_.reserve(tape_->code_.size());
    for (const auto& [operation, result, a, b, c] : tape_->code_) {
      const int pattern = uniform(a) + 2 * uniform(b) + 4 * uniform(c);
      code_.push_back(
          {static_cast<int>(operation) * BoundInstruction::kPatterns + pattern, result, a, b, c});
    }
    code_bindings_ = bindings_;
  }
  rebound_ = false;
}

void Frame::run(std::size_t begin, std::size_t end, std::size_t instructions) {
  if (unbound_ != 0) throw std::logic_error("the tape uses a table that is not bound");
  if (rebound_) renew_code();
  runner_.run(code_.data(), std::min(code_.size(), instructions), slots_, begin, end);
}

void Frame::run_from_memory(std::size_t begin, std::size_t end, std::size_t instructions) {
  constexpr std::size_t kChunkBytes = kChunk * sizeof(double), kCacheLine = 64;
  for (; begin < end; begin += kChunk) {
    for (std::size_t slot = slots_.constants; slot < slots_.first_register; ++slot) {
      if (!follows_[slot]) continue;
      // An integer, as the last chunk's successor lies outside the table. Fetching it is harmless.
      const auto next = reinterpret_cast<std::uintptr_t>(data_[slot] + begin) + kChunkBytes;
      for (std::size_t byte = 0; byte < kChunkBytes; byte += kCacheLine) {
        __builtin_prefetch(reinterpret_cast<void*>(next + byte), 0, 2);
      }
    }
    run(begin, std::min(begin + kChunk, end), instructions);
  }
}

}  // namespace sc

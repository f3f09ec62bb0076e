#include "sc_core/native/runner.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <map>
#include <mutex>
#include <tuple>

#include "sc_core/native/generation.hpp"
#include "sc_core/native/translation.hpp"

namespace sc::native {
namespace {

// A longer tape's code would not stay in the processor's cache of instructions.
constexpr std::size_t kLongestTape = 1000;
constexpr std::size_t kMostLoops = 64;  // Of one tape.

// About where the time saved repays that of translating.
std::atomic<std::size_t> patience = 1000;
std::atomic<std::size_t> loop_count = 0;

}  // namespace

class Loop {
 public:
  // Null if the system forbids running what a program has written.
  static std::unique_ptr<Loop> make(const MachineCode& code) {
    const std::size_t size = code.bytes.size();
    void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (memory == MAP_FAILED) return nullptr;
    std::unique_ptr<Loop> loop(new Loop(static_cast<char*>(memory), code));
    std::memcpy(memory, code.bytes.data(), size);
    if (mprotect(memory, size, PROT_READ | PROT_EXEC) != 0) return nullptr;
    ++loop_count;
    return loop;
  }
  Loop(const Loop&) = delete;
  ~Loop() { munmap(memory_, size_); }

  LoopFunction* const function;
  const std::size_t spills;

 private:
  Loop(char* memory, const MachineCode& code)
      : function(reinterpret_cast<LoopFunction*>(memory + code.entry)),
        spills(code.spills),
        memory_(memory),
        size_(code.bytes.size()) {}

  char* const memory_;
  const std::size_t size_;
};

class Library {
 public:
  // Counts some work, and says whether there has been enough.
  bool worth_translating(std::size_t vectors) {
    const std::size_t enough = patience.load(std::memory_order_relaxed);
    return work_.load(std::memory_order_relaxed) >= enough || (work_ += vectors) >= enough;
  }

  const Loop* find(Code code, const Slots& slots, const std::string& branches,
                   std::size_t streams) {
    std::string key = branches;
    for (std::size_t slot = 0; slot < slots.first_register; ++slot)
      key += char(!slots.follows[slot]);
    const std::lock_guard lock(mutex_);
    const std::tuple full_key(key, streams, active_instruction_set());
    if (const auto found = loops_.find(full_key); found != loops_.end()) return found->second.get();
    if (loops_.size() == kMostLoops) return nullptr;
    const auto steps = translate(code, slots, branches);
    const bool avx512 = std::get<2>(full_key) == InstructionSet::avx512;
    auto& loop = loops_[full_key];
    if (steps) loop = Loop::make(generate(*steps, streams, avx512));
    return loop.get();
  }

 private:
  std::atomic<std::size_t> work_ = 0;
  std::mutex mutex_;
  std::map<std::tuple<std::string, std::size_t, InstructionSet>, std::unique_ptr<Loop>> loops_;
};

std::shared_ptr<Library> make_library() { return std::make_shared<Library>(); }

std::size_t translate_after(std::size_t vectors) { return patience.exchange(vectors); }

std::size_t loops_made() { return loop_count; }

bool Runner::renew(Choice& choice, const BoundInstruction* code, const Slots& slots) {
  std::string branches = branches_of({code, choice.length}, slots);
  if (branches == choice.branches) return false;
  const Loop* const loop = library_->find({code, choice.length}, slots, branches, choice.streams);
  if (loop != nullptr && loop->spills > spill_vectors_) {
    spills_ = Table(1, loop->spills * kMaxLanes, 0);
    spill_vectors_ = loop->spills;
  }
  choice.loop = loop;
  choice.branches = std::move(branches);
  return loop != nullptr;
}

void Runner::run(const BoundInstruction* code, std::size_t length, const Slots& slots,
                 std::size_t begin, std::size_t end) {
  if (begin >= end || length == 0) return;
  const std::size_t lanes = lane_count(), last = begin + ((end - begin - 1) & -lanes);
  const bool possible = lanes > 2 && length <= kLongestTape;
  if (!possible || !library_->worth_translating(4 + (end - begin) / kMaxLanes)) {
    return SC_IN_LANES(run_instructions)(code, length, slots, begin, end);
  }
  const std::size_t streams = last == begin ? 1 : last == begin + lanes ? 2 : kMostStreams;
  auto choice = std::ranges::find_if(choices_, [&](const Choice& known) {
    return known.length == length && known.streams == streams && known.lanes == lanes;
  });
  if (choice == choices_.end())
    choice = choices_.insert(choice, {length, streams, lanes, "", nullptr});
  constexpr std::size_t kBytes = sizeof(double);
  while (begin <= last) {
    if (const Loop* loop = choice->loop) {
      begin = loop->function(slots.data, begin * kBytes, last * kBytes, spills_[0]) / kBytes;
      if (begin > last) return;
    }
    if (renew(*choice, code, slots)) continue;
    const std::size_t until = choice->loop != nullptr ? std::min(begin + kChunk, end) : end;
    SC_IN_LANES(run_instructions)(code, length, slots, begin, until);
    begin = until;
  }
}

}  // namespace sc::native

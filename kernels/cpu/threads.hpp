// Threads that live for one call: nothing spins between calls, and a fork finds no pool to inherit.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <system_error>
#include <thread>
#include <vector>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace greentab {

// Decaying exponentials underflow all the time, and subnormal numbers are a hundred times slower.
class FlushSubnormals {
#if defined(__SSE2__)
    static constexpr unsigned FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40;  // bits of the register MXCSR
    const unsigned saved = _mm_getcsr();

  public:
    FlushSubnormals() { _mm_setcsr(saved | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO); }
    ~FlushSubnormals() { _mm_setcsr(saved); }
#endif
};

// Calls task(item, thread) for every item below count.
template <class Task> void in_parallel(std::ptrdiff_t count, int threads, const Task& task) {
    std::atomic<std::ptrdiff_t> next{0};
    const auto work = [&](int thread) {
        [[maybe_unused]] const FlushSubnormals flush;
        for (std::ptrdiff_t item; (item = next++) < count;) task(item, thread);
    };
    std::vector<std::thread> others;
    try {
        for (int thread = 1; thread < std::min<std::ptrdiff_t>(threads, count); ++thread) others.emplace_back(work, thread);
    } catch (const std::system_error&) {
        // Out of threads: those that did start share the work.
    }
    work(0);
    for (std::thread& other : others) other.join();
}

}  // namespace greentab

// Enough of CUDA C++ for a host compiler to build the entry points, and a walk over a launch's grid.
//
// Threads run one after another, from the last to the first, so a shuffle from a higher lane finds its value waiting.
// Shared memory and barriers are left undefined: a kernel that needs them does not compile here.
#include <math.h>

#include <algorithm>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>

#define __CUDACC__
#define __global__
#define __device__
#define __host__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)

using std::max;
using std::min;

struct uint3 {
    unsigned x, y, z;
};

static uint3 threadIdx, blockIdx, blockDim, gridDim;

namespace greentab {
template <class T> struct Complex;
}

namespace emulation {

constexpr int LANES = 32, MAX_SHUFFLES = 8200;  // no power of two, for the cache's sake
static double offered[LANES][MAX_SHUFFLES];
static int lane, shuffles, warp_shuffles;
static const char* fault;

template <class T> std::string name_of() {
    if constexpr (std::is_pointer_v<T>) {
        using Item = std::remove_pointer_t<T>;
        return (std::is_const_v<Item> ? "const " : "") + name_of<std::remove_const_t<Item>>() + "*";
    } else if constexpr (std::is_same_v<T, greentab::Complex<double>>) {
        return "complex128";
    } else if constexpr (std::is_same_v<T, bool>) {
        return "bool";
    } else {
        static_assert(std::is_arithmetic_v<T>, "a kernel takes numbers and pointers to numbers");
        return (std::is_floating_point_v<T> ? "float" : std::is_signed_v<T> ? "int" : "uint") + std::to_string(8 * sizeof(T));
    }
}

template <class... A> std::string describe(void (*)(A...), int bound) { return (std::to_string(bound) + ... + ("," + name_of<A>())); }

template <class... A, std::size_t... I> void call(void (*kernel)(A...), void** cells, std::index_sequence<I...>) {
    kernel(*(A*)cells[I]...);
}

inline uint3 place(unsigned long long n, uint3 size) {
    return {unsigned(n % size.x), unsigned(n / size.x % size.y), unsigned(n / size.x / size.y)};
}

template <class... A> const char* walk(void (*kernel)(A...), const uint3* shape, void** cells) {
    gridDim = shape[0], blockDim = shape[1], fault = nullptr;
    const int threads = blockDim.x * blockDim.y * blockDim.z;
    for (unsigned long long block = 1ULL * gridDim.x * gridDim.y * gridDim.z; block-- > 0 && !fault;) {
        blockIdx = place(block, gridDim);
        warp_shuffles = 0;  // a block's last warp may be short, and then must not shuffle
        for (int thread = threads - 1; thread >= 0; --thread) {
            threadIdx = blockDim.x == threads ? uint3{unsigned(thread), 0, 0} : place(thread, blockDim);
            lane = thread % LANES, shuffles = 0;
            call(kernel, cells, std::index_sequence_for<A...>{});
            if (lane == LANES - 1) warp_shuffles = shuffles;
            if (shuffles != warp_shuffles) fault = "the lanes of a warp did not all take part in a shuffle";
        }
    }
    return fault;
}

}  // namespace emulation

inline double __shfl_down_sync(unsigned mask, double value, unsigned step) {
    using namespace emulation;
    if (mask != 0xffffffffu || shuffles == MAX_SHUFFLES) return fault = "a partial mask, or too many shuffles", value;
    offered[lane][shuffles] = value;
    return offered[lane + step < LANES ? lane + step : lane][shuffles++];
}

template <class T> T atomicAdd(T* to, T value) { return std::exchange(*to, *to + value); }
template <class T> T atomicMax(T* to, T value) { return std::exchange(*to, max(*to, value)); }

inline double __longlong_as_double(long long bits) {
    double value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

#define EMULATE(name, bound)                                                                                           \
    extern "C" const char* walk_##name(const uint3* shape, void** cells) { return emulation::walk(name, shape, cells); } \
    extern "C" const char* describe_##name() {                                                                         \
        static const std::string text = emulation::describe(name, bound);                                              \
        return text.c_str();                                                                                           \
    }

// Elementary functions of vectors. They come before the shared headers, whose templates must see these overloads.
#pragma once

#include <lanes.hpp>

#include <greentab/complex.hpp>

namespace greentab::mom {

typedef unsigned long long LaneBits __attribute__((vector_size(sizeof(Lanes))));
typedef int LaneIndices __attribute__((vector_size(sizeof(int) * LANES)));

constexpr int FRACTION_BITS = 52;

// For a positive x, which is mantissa_of(x) times 2 to the power exponent_of(x). The mantissa is from 1 to below 2.
GT_LANE_FN Lanes mantissa_of(Lanes x) {
    return (Lanes)(((LaneBits)x & ((1ULL << FRACTION_BITS) - 1)) | (LaneBits)splat<Lanes>(1));
}
GT_LANE_FN Lanes exponent_of(Lanes x) {
    const Lanes whole = splat<Lanes>(0x1p52);  // its last bit is worth 1
    return (Lanes)((LaneBits)x >> FRACTION_BITS | (LaneBits)whole) - (whole + 1023);
}

GT_LANE_FN Lanes absolute(Lanes x) { return (Lanes)((LaneBits)x & ~(1ULL << 63)); }
GT_LANE_FN LaneIndices whole_part(Lanes x) { return __builtin_convertvector(x, LaneIndices); }

struct LanePairs {
    Lanes first, second;
};

// from[at] and from[at + 1] in each lane. Plain loads are faster than two gather instructions.
GT_LANE_FN LanePairs gather_pairs(const double* from, LaneIndices at) {
    asm("" : "+m"(at));  // read from memory, an index needs no shuffle
    const int* index = reinterpret_cast<const int*>(&at);
    Lanes parts[2];
#if defined(__AVX512F__)
    const auto two = [&](int lane) { return _mm256_loadu2_m128d(from + index[lane + 2], from + index[lane]); };
    const auto four = [&](int lane) { return _mm512_maskz_insertf64x4(0xff, _mm512_castpd256_pd512(two(lane)), two(lane + 4), 1); };
    interleave(four(0), four(1), parts);
#elif defined(__AVX2__)
    const auto two = [&](int lane) { return _mm256_loadu2_m128d(from + index[lane + 2], from + index[lane]); };
    interleave(two(0), two(1), parts);
#else
    interleave(load(from + index[0]), load(from + index[1]), parts);
#endif
    return {parts[0], parts[1]};
}

// 1 + y / 3 + y^2 / 5 + ..., up to the term in 1 / LAST. It is atanh(x) / x for y = x^2, and atan(x) / x for y = -x^2.
template <int LAST, int FIRST = 1> GT_LANE_FN Lanes odd_series(Lanes y) {
    if constexpr (FIRST == LAST) return splat<Lanes>(1.0 / LAST);
    else return odd_series<LAST, FIRST + 2>(y) * y + 1.0 / FIRST;
}

// For a positive, normal x.
GT_LANE_FN Lanes natural_log(Lanes x) {
    const Lanes mantissa = mantissa_of(x), exponent = exponent_of(x);
    const Mask high = mantissa > M_SQRT2;
    const Lanes near_one = high ? 0.5 * mantissa : mantissa;
    const Lanes ratio = (near_one - 1) / (near_one + 1);  // at most 0.172
    return (high ? exponent + 1 : exponent) * M_LN2 + 2 * ratio * odd_series<19>(ratio * ratio);
}

// For |x| below 700, to 1e-11. It only places the nodes of a rule.
GT_LANE_FN Lanes natural_exp(Lanes x) {
    const Lanes n = nearest_integer(x * M_LOG2E);
    return power_of_two(n) * split_taylor<0, 1, 9>(x - n * M_LN2);
}

// As atan2. Symmetries bring the angle within pi / 8 of zero.
GT_LANE_FN Lanes polar_angle(Lanes y, Lanes x) {
    const Mask steep = absolute(y) > absolute(x);
    const Lanes rise = absolute(steep ? x : y), run = absolute(steep ? y : x);
    const Mask past_half = rise > (M_SQRT2 - 1) * run;
    const Lanes tangent = (past_half ? rise - run : rise) / ((past_half ? rise + run : run) + 1e-300);
    const Lanes small = tangent * odd_series<39>(-tangent * tangent);
    const Lanes in_octant = past_half ? small + PI / 4 : small;
    const Lanes in_quadrant = steep ? PI / 2 - in_octant : in_octant;
    const Lanes upper = x < 0 ? PI - in_quadrant : in_quadrant;
    return y < 0 ? -upper : upper;
}

}  // namespace greentab::mom

// The fast way for a CPU to sum one point's series.
#pragma once

#include "lanes.hpp"

#include <greentab/lookup.hpp>

namespace greentab {
namespace {

// Sums<F> in whole vectors, with pairs of doubles for what is left over.
template <int F> struct VectorSums {
    typedef double Two __attribute__((vector_size(16)));
    static constexpr int WHOLE = 2 * F / LANES, REST = F - WHOLE * LANES / 2;
    Lanes whole[WHOLE ? WHOLE : 1];
    Two rest[REST ? REST : 1];

    GT_FN void add(const Number* coefficients, double weight) {
        GT_UNROLL
        for (int i = 0; i < WHOLE; ++i) whole[i] += load(&coefficients->re + i * LANES) * weight;
        GT_UNROLL
        for (int i = 0; i < REST; ++i) {
            Two two;
            __builtin_memcpy(&two, coefficients + F - REST + i, sizeof two);
            rest[i] += two * weight;
        }
    }
    GT_FN void add(const VectorSums& other, double weight) {
        GT_UNROLL
        for (int i = 0; i < WHOLE; ++i) whole[i] += other.whole[i] * weight;
        GT_UNROLL
        for (int i = 0; i < REST; ++i) rest[i] += other.rest[i] * weight;
    }
    GT_FN void store(Number* out) const {
        GT_UNROLL
        for (int i = 0; i < WHOLE; ++i) {
            const Lanes sum = whole[i];  // taking the member's own address would keep it in memory
            __builtin_memcpy(&out->re + i * LANES, &sum, sizeof sum);
        }
        GT_UNROLL
        for (int i = 0; i < REST; ++i) out[F - REST + i] = {rest[i][0], rest[i][1]};
    }
};

}  // namespace
}  // namespace greentab

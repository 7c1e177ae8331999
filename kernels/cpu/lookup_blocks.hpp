// Table lookups on a CPU, a block of points at a time.
#pragma once

#include "lanes.hpp"

#include "api.hpp"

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
        __builtin_memcpy(out, whole, WHOLE * sizeof(Lanes));
        __builtin_memcpy(out + F - REST, rest, REST * sizeof(Two));
    }
};

constexpr int BLOCK = 128;

// All points of a block step down their trees together, so that no step waits for the one before it.
void find_leaves(const Forest& forest, Query* queries, int count, int want) {
    Query* going[BLOCK];
    int left = 0;
    for (int i = 0; i < count; ++i) {
        going[left] = queries + i;
        left += queries[i].link >= 0;
    }
    while (left) {
        const int before = left;
        left = 0;
        for (int i = 0; i < before; ++i) {
            Query* query = going[left] = going[i];
            query->link = descend(forest, query->link, query->x, want);
            left += query->link >= 0;
        }
    }
}

template <int F> std::ptrdiff_t look_up_family(const LookupWork& shared, std::ptrdiff_t first, std::ptrdiff_t last) {
    const LookupWork work = shared;  // a local copy cannot alias the output
    Query queries[BLOCK];
    double rho[BLOCK], inverse_rho[BLOCK];
    for (; first < last; first += BLOCK) {
        const int count = last - first < BLOCK ? (int)(last - first) : BLOCK;
        for (int i = 0; i < count; ++i) {
            const double dx = work.dx[first + i], dy = work.dy[first + i];
            rho[i] = work.outputs ? dx * dx + dy * dy : dx;
        }
        for (int i = 0; work.outputs && i < count; ++i) {
            rho[i] = sqrt(rho[i]);
            inverse_rho[i] = 1.0 / (rho[i] + 1e-300);
        }
        for (int i = 0; i < count; ++i) {
            queries[i] = start_query(work.forest, rho[i], work.z[first + i], work.z_src[first + i], work.side, work.side_src, work.want);
        }
        find_leaves(work.forest, queries, count, work.want);
        for (int i = 0; i < count; ++i) {
            const std::ptrdiff_t point = first + i;
            Number values[F];
            Number* radial = work.outputs ? values : work.out[0] + point * F;
            if (!finish_query<F, VectorSums<F>>(work.forest, queries[i], work.want, radial)) return point;
            for (int n = 0; n < work.outputs; ++n) {
                const int* layout = work.layouts + n * LAYOUT_COLUMNS;
                assemble(layout, values, work.dx[point] * inverse_rho[i], work.dy[point] * inverse_rho[i],
                         work.out[n] + point * (layout[IS_SCALAR] ? 1 : 9));
            }
        }
    }
    return -1;
}

std::ptrdiff_t look_up_points(const LookupWork& work, std::ptrdiff_t first, std::ptrdiff_t last) {
    switch (work.forest.functions) {
        case 1: return look_up_family<1>(work, first, last);
        case 2: return look_up_family<2>(work, first, last);
        case 3: return look_up_family<3>(work, first, last);
        case 4: return look_up_family<4>(work, first, last);
        default: return look_up_family<5>(work, first, last);
    }
}

}  // namespace
}  // namespace greentab

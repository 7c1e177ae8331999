// Table lookups on a CPU, a block of points at a time.
#pragma once

#include "vector_sums.hpp"

#include "api.hpp"

namespace greentab {
namespace {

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

// One patch at a vector of points: each coefficient is read once, and no lane waits for a branch of its own.
template <int F> GT_FN void polynomials(const Forest& forest, int patch, const Lanes* x, Lanes* total) {
    const long long* about = forest.patches + (long long)patch * PATCH_COLUMNS;
    const double* box = forest.boxes + 6LL * patch;
    const unsigned char* row = forest.rows + about[FIRST_ROW];
    const double* next = &forest.coefficients[about[FIRST_COEFFICIENT] * F].re;
    const int modes_z = (int)about[MODES_Z], modes_src = (int)about[MODES_SRC];
    int longest = 0;
    for (int i = 0; i < modes_z * modes_src; ++i) longest = row[i] > longest ? row[i] : longest;
    const int counts[3] = {longest, modes_z, modes_src};
    Lanes modes[3][MAX_MODES], sums[2 * F] = {};
    for (int axis = 0; axis < 3; ++axis) {
        Modes<Lanes>(box + 2 * axis, x[axis]).each(counts[axis], [&](int n, Lanes mode) { modes[axis][n] = mode; });
    }
    for (int i = 0; i < modes_z; ++i) {
        for (int j = 0; j < modes_src; ++j) {
            const Lanes heights = modes[1][i] * modes[2][j];
            for (int n = 0, count = *row++; n < count; ++n, next += 2 * F) {
                const Lanes mode = heights * modes[0][n];
                GT_UNROLL
                for (int part = 0; part < 2 * F; ++part) sums[part] += mode * next[part];
            }
        }
    }
    GT_UNROLL
    for (int part = 0; part < 2 * F; ++part) total[part] = sums[part];
}

// A point that has found its patch, with its direction.
struct Pending {
    Query query;
    std::ptrdiff_t point;
    double c, s;
};

template <int F> GT_FN bool deliver(const LookupWork& work, const Pending& at, Number* values) {
    Number radial[F];
    Number* out = work.outputs ? radial : work.out[0] + at.point * F;
    if (!convert<F, VectorSums<F>>(work.forest, at.query, work.want, values, out)) return false;
    for (int n = 0; n < work.outputs; ++n) {
        const int* layout = work.layouts + n * LAYOUT_COLUMNS;
        assemble(layout, radial, at.c, at.s, work.out[n] + at.point * (layout[IS_SCALAR] ? 1 : 9));
    }
    return true;
}

// Points of one patch wait here until they fill a vector.
struct Queue {
    int count;
    Pending items[LANES];
};
constexpr int QUEUES = 256;

// Empties a queue. Returns a point that the table does not cover, or -1.
template <int F> std::ptrdiff_t serve(const LookupWork& work, Queue& queue) {
    const int count = queue.count, patch = -2 - queue.items[0].query.link;
    const bool together = 4 * count > LANES;
    queue.count = 0;
    Lanes x[3] = {}, sums[2 * F] = {};
    if (together) {
        GT_UNROLL
        for (int lane = 0; lane < LANES; ++lane) {
            GT_UNROLL
            for (int axis = 0; axis < 3; ++axis) x[axis][lane] = queue.items[lane < count ? lane : 0].query.x[axis];
        }
        polynomials<F>(work.forest, patch, x, sums);
    }
    for (int lane = 0; lane < count; ++lane) {
        Number values[F];
        GT_UNROLL
        for (int f = 0; f < F; ++f) values[f] = {sums[2 * f][lane], sums[2 * f + 1][lane]};
        if (!together) polynomial<F, VectorSums<F>>(work.forest, patch, queue.items[lane].query.x, values);
        if (!deliver<F>(work, queue.items[lane], values)) return queue.items[lane].point;
    }
    return -1;
}

// With one pair of heights for all points, most of the way down the tree depends on rho alone.
struct Shortcuts {
    static constexpr int BINS = 512;
    bool usable;
    Query common{};
    double bins_per_metre = 0;
    int links[BINS + 1];  // the deepest that holds a whole bin

    Shortcuts(const LookupWork& work, std::ptrdiff_t points) : usable(!work.z.stride && !work.z_src.stride && points > 4 * BINS) {
        if (!usable) return;
        const Forest& forest = work.forest;
        common = start_query(forest, forest.rho_max, work.z[0], work.z_src[0], work.side, work.side_src, work.want);
        bins_per_metre = BINS / forest.rho_max;
        for (int bin = 0; bin <= BINS; ++bin) {
            const double near[3] = {bin * (1 - 1e-14) / bins_per_metre, common.x[1], common.x[2]};
            const double far[3] = {(bin + 1) * (1 + 1e-14) / bins_per_metre, common.x[1], common.x[2]};
            int& link = links[bin] = common.link;
            while (link >= 0 && descend(forest, link, near, work.want) == descend(forest, link, far, work.want)) {
                link = descend(forest, link, near, work.want);
            }
        }
    }
};

void start_queries(const LookupWork& work, const Shortcuts& shortcuts, std::ptrdiff_t first, int count, Query* queries,
                   double* inverse_rho) {
    double rho[BLOCK] = {};
    for (int i = 0; i < count; ++i) {
        const double dx = work.dx[first + i], dy = work.dy[first + i];
        rho[i] = work.outputs ? dx * dx + dy * dy : dx;
    }
    for (int i = 0; i < count; i += LANES) {
        const Lanes distance = work.outputs ? root(load(rho + i)) : load(rho + i), inverse = 1.0 / (distance + 1e-300);
        __builtin_memcpy(rho + i, &distance, sizeof distance);
        __builtin_memcpy(inverse_rho + i, &inverse, sizeof inverse);
    }
    const Forest& forest = work.forest;
    for (int i = 0; i < count; ++i) {
        if (shortcuts.usable && rho[i] >= forest.r_min && rho[i] <= forest.rho_max) {
            queries[i] = shortcuts.common;
            queries[i].x[0] = rho[i];
            queries[i].link = shortcuts.links[(int)(rho[i] * shortcuts.bins_per_metre)];
        } else {
            queries[i] = start_query(forest, rho[i], work.z[first + i], work.z_src[first + i], work.side, work.side_src, work.want);
        }
    }
}

template <int F> std::ptrdiff_t look_up_family(const LookupWork& shared, std::ptrdiff_t first, std::ptrdiff_t last) {
    const LookupWork work = shared;  // a local copy cannot alias the output
    const Shortcuts shortcuts(work, last - first);
    Query queries[BLOCK];
    double inverse_rho[BLOCK];
    Queue queues[QUEUES];
    for (Queue& queue : queues) queue.count = 0;
    std::ptrdiff_t missed = -1;
    for (; first < last; first += BLOCK) {
        const int count = last - first < BLOCK ? (int)(last - first) : BLOCK;
        start_queries(work, shortcuts, first, count, queries, inverse_rho);
        find_leaves(work.forest, queries, count, work.want);
        for (int i = 0; i < count; ++i) {
            const Query& query = queries[i];
            if (query.link == UNCOVERED) return first + i;
            const Pending at{query, first + i, work.dx[first + i] * inverse_rho[i], work.dy[first + i] * inverse_rho[i]};
            for (int n = 0; n < work.outputs; ++n) {  // its place in the output is fetched while the point waits
                const int size = work.layouts[n * LAYOUT_COLUMNS + IS_SCALAR] ? 1 : 9;
                for (int entry = 0; entry < size; entry += 4) __builtin_prefetch(work.out[n] + at.point * size + entry, 1);
            }
            Queue& queue = queues[(unsigned)-query.link % QUEUES];
            if (queue.count && queue.items[0].query.link != query.link && (missed = serve<F>(work, queue)) >= 0) return missed;
            queue.items[queue.count++] = at;
            if (queue.count == LANES && (missed = serve<F>(work, queue)) >= 0) return missed;
        }
    }
    for (Queue& queue : queues) {
        if (queue.count && (missed = serve<F>(work, queue)) >= 0) return missed;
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

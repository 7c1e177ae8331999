// Table lookups on a CPU, a block of points at a time.
#pragma once

#include "queue.hpp"

namespace greentab {
namespace {

constexpr int BLOCK = 128, QUEUES = 256, WORTH_QUEUEING = 16;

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

// Distances and directions of a block of points.
struct Offsets {
    double rho[BLOCK], c[BLOCK], s[BLOCK];

    GT_FN Offsets(const LookupWork& work, std::ptrdiff_t first, int count) {
        const auto gather = [&](const Column& column, double* to) {
            if (column.stride == 1) __builtin_memcpy(to, column.data + first, count * sizeof(double));
            else for (int i = 0; i < count; ++i) to[i] = column[first + i];
            for (int i = count; i % LANES; ++i) to[i] = 0;
        };
        gather(work.dx, c);
        gather(work.dy, s);
        for (int i = 0; i < count; i += LANES) {
            const Lanes dx = load(c + i), dy = load(s + i), distance = work.outputs ? root(dx * dx + dy * dy) : dx;
            const Lanes inverse = 1.0 / (distance + 1e-300), cosine = dx * inverse, sine = dy * inverse;
            __builtin_memcpy(rho + i, &distance, sizeof distance);
            __builtin_memcpy(c + i, &cosine, sizeof cosine);
            __builtin_memcpy(s + i, &sine, sizeof sine);
        }
    }
};

template <int F> std::ptrdiff_t look_up_family(const LookupWork& shared, std::ptrdiff_t first, std::ptrdiff_t last) {
    const LookupWork work = shared;  // a local copy cannot alias the output
    const Forest& forest = work.forest;
    const Shortcuts shortcuts(work, last - first);
    const int used = last - first < WORTH_QUEUEING ? 1 : QUEUES;
    Queue queues[QUEUES];
    for (int n = 0; n < used; ++n) queues[n].count = 0;
    std::ptrdiff_t missed = -1;

    for (; first < last; first += BLOCK) {
        const int count = last - first < BLOCK ? (int)(last - first) : BLOCK;
        const Offsets offsets(work, first, count);
        // False once a point is found that the table does not cover.
        const auto push = [&](int i, int link, const Query& heights) __attribute__((always_inline)) {
            if (link == UNCOVERED) return missed = first + i, false;
            Queue& queue = queues[-link & (used - 1)];
            if (queue.count && queue.link != link && (missed = serve<F>(work, queue)) >= 0) return false;
            const int lane = queue.count++;
            queue.link = link, queue.block = heights.block, queue.point[lane] = first + i;
            queue.x[0][lane] = offsets.rho[i], queue.x[1][lane] = heights.x[1], queue.x[2][lane] = heights.x[2];
            queue.c[lane] = offsets.c[i], queue.s[lane] = offsets.s[i], queue.exchanged[lane] = heights.exchanged;
            return lane + 1 < LANES || (missed = serve<F>(work, queue)) < 0;
        };
        const auto start = [&](int i) {
            return start_query(forest, offsets.rho[i], work.z[first + i], work.z_src[first + i], work.side, work.side_src, work.want);
        };
        if (shortcuts.usable) {
            for (int i = 0; i < count; ++i) {
                const double x[3] = {offsets.rho[i], shortcuts.common.x[1], shortcuts.common.x[2]};
                const bool plain = x[0] >= forest.r_min && x[0] <= forest.rho_max;
                const int link = plain ? shortcuts.links[(int)(x[0] * shortcuts.bins_per_metre)] : start(i).link;
                if (!push(i, find_leaf(forest, link, x, work.want), shortcuts.common)) return missed;
            }
        } else {
            Query queries[BLOCK];
            for (int i = 0; i < count; ++i) queries[i] = start(i);
            find_leaves(forest, queries, count, work.want);
            for (int i = 0; i < count; ++i) {
                if (!push(i, queries[i].link, queries[i])) return missed;
            }
        }
    }
    for (int n = 0; n < used; ++n) {
        if (queues[n].count && (missed = serve<F>(work, queues[n])) >= 0) return missed;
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

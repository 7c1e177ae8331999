// Table lookups on a CPU. A batch of points is taken through these steps, each for all its points:
//
//   1. Every point goes down its block's tree to a leaf.
//   2. The points of each patch are evaluated together, in vectors. A point of FORM_PLANES asks for two more terms
//      instead, and one of FORM_SMOOTH may ask for the direct wave as well.
//   3. Those terms go down their own trees, are evaluated in the same way, and are added to their points.
//   4. The radial functions are exchanged if need be, and assembled.
#pragma once

#include <stdlib.h>

#include "patch_lanes.hpp"
#include "queue.hpp"
#include "vector_sums.hpp"

#include "api.hpp"

namespace greentab {
namespace {

// More points fill more vectors, until their memory outgrows the second cache. With 512 kB of that, 1,024 was up to a
// tenth slower on ranges, and 4,096 no faster.
constexpr int BATCH_POINTS = 2048;
// Queries that step down their trees together: enough to hide the wait for each node, and within the first cache.
constexpr int DESCENDING = 128;
// Fewer points seldom share a patch, and are faster one by one.
constexpr int WORTH_A_BATCH = 24;
constexpr int ALL_COVERED = -1;

// GCC would build a whole query on the stack and copy it in wider pieces, which must wait for the narrow writes.
GT_FN void put(const Query& query, Query& to) {
    to.x[0] = query.x[0], to.x[1] = query.x[1], to.x[2] = query.x[2];
    to.block = query.block, to.link = query.link, to.exchanged = query.exchanged;
}

// Takes queries to their leaves. No step waits for the one before it, as it would for one query after another.
void find_leaves(const Forest forest, Query* queries, int count, int want) {  // a copy cannot alias the queries
    for (int first = 0; first < count; first += DESCENDING) {
        Query* going[DESCENDING];
        int left = 0;
        for (int i = first; i < count && i < first + DESCENDING; ++i) {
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
}

// With one pair of heights for all points, most of the way down the tree depends on rho alone.
struct Shortcuts {
    static constexpr int BINS = 512;          // many more than the patches along rho, so that few bins hold a split
    static constexpr int POINTS_PER_BIN = 4;  // fewer do not repay the two descents that a bin takes
    static constexpr double MARGIN = 1e-14;   // a bin is widened by more than the rounding of its number
    bool usable;
    Query common{};
    double bins_per_metre = 0;
    int links[BINS + 1];  // the deepest that holds a whole bin

    Shortcuts(const LookupWork& work, std::ptrdiff_t points)
        : usable(!work.z.stride && !work.z_src.stride && points > POINTS_PER_BIN * BINS) {
        if (!usable) return;
        const Forest& forest = work.forest;
        common = start_query(forest, forest.rho_max, work.z[0], work.z_src[0], work.side, work.side_src, work.want);
        bins_per_metre = BINS / forest.rho_max;
        for (int bin = 0; bin <= BINS; ++bin) {
            const double near[3] = {bin * (1 - MARGIN) / bins_per_metre, common.x[1], common.x[2]};
            const double far[3] = {(bin + 1) * (1 + MARGIN) / bins_per_metre, common.x[1], common.x[2]};
            int& link = links[bin] = common.link;
            while (link >= 0 && descend(forest, link, near, work.want) == descend(forest, link, far, work.want)) {
                link = descend(forest, link, near, work.want);
            }
        }
    }
};

// A point's radial functions after the exchange of its heights, if there was one. No branch waits on which it is.
template <int F> class Exchanges {
    int partners[2][F];  // [whether exchanged][function]
    double signs[2][F];

  public:
    struct Functions {
        const Number* values;
        const int* partners;
        const double* signs;

        GT_FN Number operator[](int f) const {
            const Packed value = reinterpret_cast<const Packed&>(values[partners[f]]) * signs[f];
            return {value[0], value[1]};
        }
    };

    explicit Exchanges(const Forest& forest) {
        for (int f = 0; f < F; ++f) {
            const int* trait = forest.traits + f * TRAIT_COLUMNS;
            partners[false][f] = f, partners[true][f] = trait[PARTNER];
            signs[false][f] = 1, signs[true][f] = trait[PARTNER_SIGN];
        }
    }
    GT_FN Functions of(const Number* values, bool exchanged) const { return {values, partners[exchanged], signs[exchanged]}; }
};

// Some 600 kB, which is too much for the stack of a caller's thread.
template <int F> struct alignas(16) LookupMemory {
    static constexpr int TERMS = 2 * BATCH_POINTS;
    struct Use {
        short point;
        bool mirrored;  // whether the term takes each function's MIRROR_SIGN
    };
    double rho[BATCH_POINTS], c[BATCH_POINTS], s[BATCH_POINTS];  // (c, s) is the unit vector along rho
    Query points[BATCH_POINTS];
    Number values[BATCH_POINTS][F];
    Query terms[TERMS];  // the block of a direct wave is null, since it takes no images
    Use uses[TERMS];
    Queues<TERMS> queues;
};

// `AnyHeights` sums a patch for points that do not all share their heights.
template <int F, class AnyHeights> class BatchLookup {
    using PatchQueue = Queue<LookupMemory<F>::TERMS>;
    const LookupWork work;  // a copy, which cannot alias the output
    const Forest& forest = work.forest;
    const Shortcuts shortcuts;
    LookupMemory<F>& memory;
    std::ptrdiff_t first = 0;  // of this batch, among all points
    int count = 0, term_count = 0;
    int missed = 0;  // the first point of the batch that is not covered, or `count`

    void find_distances() {
        const auto copy = [&](const Column& column, double* to) {
            if (column.stride == 1) __builtin_memcpy(to, column.data + first, count * sizeof(double));
            else for (int i = 0; i < count; ++i) to[i] = column[first + i];
            for (int i = count; i % LANES; ++i) to[i] = 0;
        };
        if (!work.outputs) return copy(work.dx, memory.rho);
        copy(work.dx, memory.c);
        copy(work.dy, memory.s);
        for (int i = 0; i < count; i += LANES) {
            const Lanes dx = load(memory.c + i), dy = load(memory.s + i), rho = root(dx * dx + dy * dy);
            const Lanes inverse = 1.0 / (rho + 1e-300), cosine = dx * inverse, sine = dy * inverse;
            __builtin_memcpy(memory.rho + i, &rho, sizeof rho);
            __builtin_memcpy(memory.c + i, &cosine, sizeof cosine);
            __builtin_memcpy(memory.s + i, &sine, sizeof sine);
        }
    }

    void find_patches() {
        const LookupWork work = this->work;  // locals cannot alias the queries
        const Forest& forest = work.forest;
        LookupMemory<F>& memory = this->memory;
        const int count = this->count;
        const auto start = [&](int i) __attribute__((always_inline)) {
            return start_query(forest, memory.rho[i], work.z[first + i], work.z_src[first + i], work.side, work.side_src, work.want);
        };
        if (!shortcuts.usable) {
            for (int i = 0; i < count; ++i) put(start(i), memory.points[i]);
            return find_leaves(forest, memory.points, count, work.want);
        }
        for (int i = 0; i < count; ++i) {
            const double rho = memory.rho[i];
            const bool in_a_bin = rho >= forest.r_min && rho <= forest.rho_max;
            const int link = in_a_bin ? shortcuts.links[(int)(rho * shortcuts.bins_per_metre)] : start(i).link;
            Query& query = memory.points[i] = shortcuts.common;
            query.x[0] = rho;
            query.link = find_leaf(forest, link, query.x, work.want);
        }
    }

    // Calls take(member, values, lane) for each member of the queue. `one` is any of them.
    template <class Series, class Take>
    GT_FN void sum_series(const Series& series, const Query& one, const PatchQueue& queue, Take take) const {
        const bool has_images = one.block && one.block[BLOCK_IMAGE_COUNT] > 0;
        const bool with_images = has_images && needs_images((int)patch_at(forest, one.link)[FORM], work.want);
        for (int start = 0; start < queue.count; start += LANES) {
            const Lanes x[3] = {load(queue.x[0] + start), load(queue.x[1] + start), load(queue.x[2] + start)};
            LaneValues<F> values = series(x);
            if (with_images) {
                LaneValues<F> converted = values;  // so that `values` has no address, and is summed in registers
                add_images_in_lanes<F>(forest, one.block, x, work.want == WANT_TOTAL ? 1 : -1, converted);
                values = converted;
            }
            const ValuesByLane<F> by_lane(values);
            GT_UNROLL
            for (int lane = 0; lane < LANES; ++lane) {
                if (start + lane < queue.count) take(queue.members[start + lane], by_lane, lane);
            }
        }
    }

    // On its own, this has all the registers for the sums.
    template <class Take> __attribute__((noinline)) void evaluate(const Query& one, const PatchQueue& queue, Take take) const {
        if (work.z.stride || work.z_src.stride) sum_series(AnyHeights(forest, one.link), one, queue, take);
        else sum_series(RadialSeries<F>(forest, one.link, one.x[1], one.x[2]), one, queue, take);
    }

    GT_FN void miss(int point) { missed = point < missed ? point : missed; }

    GT_FN void ask_for(const Query& term, int point, bool mirrored) {
        memory.uses[term_count] = {(short)point, mirrored};
        put(term, memory.terms[term_count++]);
    }

    void ask_for_planes(const PatchQueue& queue, int set) {
        const int* row = plane_row(forest, set, DIFFERENCE_PLANE);
        for (int i = 0; i < queue.count; ++i) {
            const int point = queue.members[i];
            const double* x = memory.points[point].x;
            for (Number& value : memory.values[point]) value = Number{};
            ask_for(mirror_query(forest, set, x, work.want), point, false);
            ask_for(difference_query(x, row, row[ROOT_TOTAL + work.want]), point, x[1] < x[2]);
        }
    }

    // Its tree has a want of its own, so it goes to its leaf at once.
    void ask_for_direct_waves(const PatchQueue& queue) {
        for (int i = 0; i < queue.count; ++i) {
            const Query& query = memory.points[queue.members[i]];
            Query term = difference_query(query.x, nullptr, query.block[ROOT_DIRECT]);
            term.link = find_leaf(forest, term.link, term.x, direct_want(forest));
            ask_for(term, queue.members[i], query.x[1] < query.x[2]);
        }
    }

    void evaluate_points() {
        const auto store = [values = memory.values](int point, const ValuesByLane<F>& found, int lane) __attribute__((always_inline)) {
            GT_UNROLL
            for (int f = 0; f < F; ++f) reinterpret_cast<Packed&>(values[point][f]) = found.at(lane, f);
        };
        for (int n = 0, queues = memory.queues.sort(memory.points, count); n < queues; ++n) {
            const PatchQueue& queue = memory.queues.gather(memory.points, n);
            const Query& one = memory.points[queue.members[0]];
            if (one.link == UNCOVERED) {
                for (int i = 0; i < queue.count; ++i) miss(queue.members[i]);
                continue;
            }
            const long long* patch = patch_at(forest, one.link);
            if (patch[FORM] == FORM_PLANES) ask_for_planes(queue, (int)patch[PLANE_SET]);
            else evaluate(one, queue, store);
            if (needs_direct_wave(forest, (int)patch[FORM], work.want)) ask_for_direct_waves(queue);
        }
    }

    void add_terms() {
        double signs[2][F];  // [whether mirrored][function]
        for (int f = 0; f < F; ++f) signs[false][f] = 1, signs[true][f] = forest.traits[f * TRAIT_COLUMNS + MIRROR_SIGN];
        const auto add = [&signs, &memory = memory](int term, const ValuesByLane<F>& found, int lane) __attribute__((always_inline)) {
            const auto [point, mirrored] = memory.uses[term];
            GT_UNROLL
            for (int f = 0; f < F; ++f) reinterpret_cast<Packed&>(memory.values[point][f]) += found.at(lane, f) * signs[mirrored][f];
        };
        find_leaves(forest, memory.terms, term_count, work.want);
        for (int n = 0, queues = memory.queues.sort(memory.terms, term_count); n < queues; ++n) {
            const PatchQueue& queue = memory.queues.gather(memory.terms, n);
            const Query& one = memory.terms[queue.members[0]];
            if (one.link != UNCOVERED) evaluate(one, queue, add);
            else for (int i = 0; i < queue.count; ++i) miss(memory.uses[queue.members[i]].point);
        }
    }

    void write_out() const {
        const Exchanges<F> exchanges(forest);
        const LookupMemory<F>& memory = this->memory;
        const int count = this->count;
        const auto functions = [&](int i) { return exchanges.of(memory.values[i], memory.points[i].exchanged); };
        if (!work.outputs) {
            Number* out = work.out[0] + first * F;
            for (int i = 0; i < count; ++i) {
                GT_UNROLL
                for (int f = 0; f < F; ++f) out[i * F + f] = functions(i)[f];
            }
        }
        for (int n = 0; n < work.outputs; ++n) {
            int layout[LAYOUT_COLUMNS];  // a copy, which cannot alias the output
            __builtin_memcpy(layout, work.layouts + n * LAYOUT_COLUMNS, sizeof layout);
            const int entries = entries_of(layout);
            Number* out = work.out[n] + first * entries;
            for (int i = 0; i < count; ++i) assemble(layout, functions(i), memory.c[i], memory.s[i], out + i * entries);
        }
    }

  public:
    BatchLookup(const LookupWork& work, std::ptrdiff_t points, LookupMemory<F>& memory)
        : work(work), shortcuts(work, points), memory(memory) {}

    // Looks up at most BATCH_POINTS. Returns the first that the table does not cover, or ALL_COVERED.
    std::ptrdiff_t run(std::ptrdiff_t first_point, int points) {
        first = first_point, count = missed = points, term_count = 0;
        find_distances();
        find_patches();
        evaluate_points();
        add_terms();
        if (missed < count) return first + missed;
        write_out();
        return ALL_COVERED;
    }
};

template <int F> std::ptrdiff_t look_up_one_by_one(const LookupWork& work, std::ptrdiff_t first, std::ptrdiff_t last) {
    for (std::ptrdiff_t i = first; i < last; ++i) {
        const double dx = work.dx[i], dy = work.dy[i], rho = work.outputs ? sqrt(dx * dx + dy * dy) : dx;
        Number radial[F];
        Number* values = work.outputs ? radial : work.out[0] + i * F;
        if (!look_up<F, VectorSums<F>>(work.forest, rho, work.z[i], work.z_src[i], work.side, work.side_src, work.want, values)) return i;
        const double inverse = 1.0 / (rho + 1e-300);
        for (int n = 0; n < work.outputs; ++n) {
            const int* layout = work.layouts + n * LAYOUT_COLUMNS;
            assemble(layout, radial, dx * inverse, dy * inverse, work.out[n] + i * entries_of(layout));
        }
    }
    return ALL_COVERED;
}

template <int F, class AnyHeights = PatchSeries<F>>
std::ptrdiff_t look_up_family(const LookupWork& work, std::ptrdiff_t first, std::ptrdiff_t last) {
    void* memory = last - first < WORTH_A_BATCH ? nullptr : malloc(sizeof(LookupMemory<F>));
    if (!memory) return look_up_one_by_one<F>(work, first, last);  // also if memory has run out
    BatchLookup<F, AnyHeights> batch(work, last - first, *static_cast<LookupMemory<F>*>(memory));
    std::ptrdiff_t missed = ALL_COVERED;
    for (; first < last && missed == ALL_COVERED; first += BATCH_POINTS) {
        missed = batch.run(first, last - first < BATCH_POINTS ? (int)(last - first) : BATCH_POINTS);
    }
    free(memory);
    return missed;
}

// Returns the first point that the table does not cover, or -1.
[[maybe_unused]] std::ptrdiff_t look_up_points(const LookupWork& work, std::ptrdiff_t first, std::ptrdiff_t last) {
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

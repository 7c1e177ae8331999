// Looking values up in one family's patches. docs/table-format.md describes the arrays, and backends/lookup.py is the
// NumPy twin.
// The arrays are trusted here: whoever opens a table checks every index first.
#pragma once

#include "dyadics.hpp"
#include "images.hpp"
#include "register_array.hpp"

namespace greentab {

// The levels and ranges that a table covers in z or in z_src, ascending.
struct Segments {
    const double* rows;  // [count][SEGMENT_COLUMNS]
    int count;
    double rounding;

    // The segment that holds z, or -1. A height within rounding of a segment's end is moved onto it.
    GT_FN int find(double& z, int side) const {
        int last = 0;  // the last one that starts at or below z
        for (int size = count; size > 1; size -= size / 2) {
            last += rows[(last + size / 2) * SEGMENT_COLUMNS + LOW] <= z + rounding ? size / 2 : 0;
        }
        const double* row = rows + last * SEGMENT_COLUMNS;
        if (z > row[LOW] + rounding && z < row[HIGH] - rounding) return last;
        if (side == BELOW && row[LOW_IS_BOUND] != 0 && z <= row[LOW] + rounding) {
            if (last == 0) return -1;
            --last;
            row -= SEGMENT_COLUMNS;
        }
        if (!(z >= row[LOW] - rounding && z <= row[HIGH] + rounding)) return -1;
        const bool at_top = z >= row[HIGH] - rounding;
        if (side == ABOVE && at_top && row[HIGH_IS_BOUND] != 0) return -1;
        z = at_top ? row[HIGH] : row[LOW];
        return last;
    }
};

struct Forest {
    Segments z, z_src;
    double rho_max, r_min;
    const int* blocks;            // [z segment][z_src segment][BLOCK_COLUMNS]
    const int* axes;              // [node]
    const double* splits;         // [node]
    const int* links;             // [node][want][below the split, above it]
    const double* boxes;          // [patch][axis][low, high]
    const long long* patches;     // [patch][PATCH_COLUMNS]
    const unsigned char* rows;    // the number of modes in rho, for each pair of modes in z and z_src
    const Number* coefficients;   // [coefficient][function]
    const Number* images;         // [image][IMAGE_COLUMNS + functions]
    const int* planes;            // [set][PLANES][BLOCK_COLUMNS]
    const double* mirrors;        // [set][floor, ceiling]
    const int* traits;            // [function][TRAIT_COLUMNS]
    int functions;
    bool potential;
};

// A point on its way down a tree.
struct Query {
    double x[3];       // rho, z, z_src; in a plane: rho, zeta, 0
    const int* block;  // the row of its block or plane
    int link;
    bool exchanged;
};

GT_FN Query start_query(const Forest& forest, double rho, double z, double z_src, int side, int side_src, int want) {
    const int i = forest.z.find(z, side), j = forest.z_src.find(z_src, side_src);
    const bool too_near = want == WANT_TOTAL && rho * rho + (z - z_src) * (z - z_src) < forest.r_min * forest.r_min;
    if (i < 0 || j < 0 || !(rho >= 0 && rho <= forest.rho_max) || too_near) return {{}, forest.blocks, UNCOVERED, false};
    const int* block = forest.blocks + (i * forest.z_src.count + j) * BLOCK_COLUMNS;
    const bool exchanged = (block[EXCHANGE] == ALWAYS) | ((block[EXCHANGE] == IF_LOWER) & (z < z_src));
#ifdef __CUDACC__
    return {{rho, exchanged ? z_src : z, exchanged ? z : z_src}, block, block[ROOT_TOTAL + want], exchanged};
#else
    const double heights[2] = {z, z_src};
    return {{rho, heights[exchanged], heights[!exchanged]}, block, block[ROOT_TOTAL + want], exchanged};
#endif
}

GT_FN int descend(const Forest& forest, int node, const double* x, int want) {
    const int axis = forest.axes[node];
#ifdef __CUDACC__
    const double coordinate = axis == 0 ? x[0] : axis == 1 ? x[1] : x[2];  // an index would put x in local memory
#else
    const double coordinate = x[axis];
#endif
    return forest.links[4 * node + 2 * want + (coordinate >= forest.splits[node])];
}

GT_FN int find_leaf(const Forest& forest, int link, const double* x, int want) {
    while (link >= 0) link = descend(forest, link, x, want);
    return link;
}

// Links from UNCOVERED up name nodes, so those to patches count down from there.
GT_FN long long patch_of(int leaf) { return UNCOVERED - 1LL - leaf; }
GT_FN const long long* patch_at(const Forest& forest, int leaf) { return forest.patches + patch_of(leaf) * PATCH_COLUMNS; }
GT_FN const double* box_at(const Forest& forest, int leaf) { return forest.boxes + patch_of(leaf) * 6; }

// The modes of one axis: 1 - t, t, then 4t(1 - t) U_n(2t - 1). All but one vanish at each end, so a value on a
// wall comes from that wall's samples alone. A level has only the first.
template <class T> struct Modes {
    T low, high, twice;

    GT_FN Modes(const double* ends, T x) {
        const bool level = ends[0] == ends[1];
        const double scale = level ? 0.0 : 1.0 / (ends[1] - ends[0]);
        low = (ends[1] - x) * scale + (level ? 1.0 : 0.0);
        high = (x - ends[0]) * scale;
        twice = 2 * (high - low);
    }

    // Calls visit(n, mode n) for n below count.
    template <class Visit> GT_FN void each(int count, Visit visit) const {
        T before{}, now = 4 * low * high;
#ifdef __CUDACC__
#pragma unroll 1  // nested three deep, more copies of `visit` would crowd out the instruction cache
        for (int n = 0; n < count; ++n) {
            visit(n, n == 0 ? low : n == 1 ? high : now);
            if (n < 2) continue;
#else
        if (count > 0) visit(0, low);
        if (count > 1) visit(1, high);
        for (int n = 2; n < count; ++n) {
            visit(n, now);
#endif
            const T next = twice * now - before;
            before = now;
            now = next;
        }
    }
};

// The values of F functions. A CPU build substitutes a type with the same members that holds them in vectors.
template <int F> struct Sums {
    Number of[F];

    GT_FN void add(const Number* coefficients, double weight) {
        GT_UNROLL
        for (int f = 0; f < F; ++f) of[f] = of[f] + coefficients[f] * weight;
    }
    GT_FN void add(const Sums& other, double weight) { add(other.of, weight); }
    GT_FN void store(Number* out) const {
        GT_UNROLL
        for (int f = 0; f < F; ++f) out[f] = of[f];
    }
};

template <int F, class Sum> GT_FN void polynomial(const Forest& forest, int leaf, const double* x, Number* out) {
    const long long* about = patch_at(forest, leaf);
    const double* box = box_at(forest, leaf);
    const unsigned char* row = forest.rows + about[FIRST_ROW];
    const Number* next = forest.coefficients + about[FIRST_COEFFICIENT] * F;
    const Modes<double> along_rho(box, x[0]);
    Sum total{};
    if (about[MODES_Z] * about[MODES_SRC] == 1 && box[2] == box[3] && box[4] == box[5]) {
        along_rho.each(*row, [&](int n, double mode) { total.add(next + n * F, mode); });
        return total.store(out);
    }
    const Modes<double> along_z(box + 2, x[1]), along_src(box + 4, x[2]);
    along_z.each((int)about[MODES_Z], [&](int, double mode_z) {
        along_src.each((int)about[MODES_SRC], [&](int, double mode_src) {
            Sum line{};
            along_rho.each(*row, [&](int n, double mode) { line.add(next + n * F, mode); });
            next += *row++ * F;
            total.add(line, mode_z * mode_src);
        });
    });
    total.store(out);
}

// Whether a patch holds the total where the part is wanted, or the other way round.
GT_FN bool needs_images(int form, int want) { return (form == FORM_TOTAL) != (want == WANT_TOTAL); }

// The direct wave of format 1 is stored as its regular part for potentials, and whole for fields.
GT_FN int direct_want(const Forest& forest) { return forest.potential ? WANT_PART : WANT_TOTAL; }
GT_FN bool needs_direct_wave(const Forest& forest, int form, int want) {
    return form == FORM_SMOOTH && (forest.potential || want == WANT_TOTAL);
}

// A point at the root of a tree over rho and |z - z'|.
GT_FN Query difference_query(const double* x, const int* row, int root) { return {{x[0], fabs(x[1] - x[2]), 0.0}, row, root, false}; }

GT_FN const int* plane_row(const Forest& forest, int set, int plane) {
    return forest.planes + (set * PLANES + plane) * (long long)BLOCK_COLUMNS;
}

// A point of FORM_PLANES, at the root of the plane of its nearer mirror.
GT_FN Query mirror_query(const Forest& forest, int set, const double* x, int want) {
    const double floor = forest.mirrors[2 * set], ceiling = forest.mirrors[2 * set + 1];
    const double below = (x[1] - floor) + (x[2] - floor), above = (ceiling - x[1]) + (ceiling - x[2]);
    const int* row = plane_row(forest, set, below <= above ? FLOOR_PLANE : CEILING_PLANE);
    return {{x[0], below <= above ? below : above, 0.0}, row, row[ROOT_TOTAL + want], false};
}

template <int F> GT_FN void add_images(const Forest& forest, const Query& query, double sign, Number* values) {
    for (int i = 0; i < query.block[BLOCK_IMAGE_COUNT]; ++i) {
        const Number* image = forest.images + (query.block[BLOCK_FIRST_IMAGE] + i) * (IMAGE_COLUMNS + F);
        Number shapes[2];
        image_shapes(image, query.x[0], query.x[1], query.x[2], shapes);
        GT_UNROLL
        for (int f = 0; f < F; ++f) {
            const Number shape = forest.traits[f * TRAIT_COLUMNS + ORDER] ? shapes[1] : shapes[0];
            values[f] = values[f] + image[IMAGE_COLUMNS + f] * shape * sign;
        }
    }
}

// The values of the patch that a query leads to, turned into those wanted if `with_images`. False if there is none.
template <int F, class Sum> GT_FN bool term_values(const Forest& forest, const Query& query, int want, bool with_images, Number* values) {
    const int leaf = find_leaf(forest, query.link, query.x, want);
    if (leaf == UNCOVERED) return false;
    polynomial<F, Sum>(forest, leaf, query.x, values);
    if (with_images && needs_images((int)patch_at(forest, leaf)[FORM], want)) {
        add_images<F>(forest, query, want == WANT_TOTAL ? 1 : -1, values);
    }
    return true;
}

// The radial functions for a query that has reached its leaf; false if the table does not cover it.
//
// They are a sum of one or two terms, each the polynomial of a patch with or without images:
//
//     form                     first term                  second term, a function of |z - z'|
//     FORM_TOTAL, FORM_PART    the patch
//     FORM_SMOOTH              the patch                   the direct wave, unless a field's part is wanted
//     FORM_PLANES              the nearer mirror's plane   the difference plane
template <int F, class Sum = Sums<F>>
GT_FN bool finish_query(const Forest& forest, const Query& query, int want, Number* out) {
    if (query.link == UNCOVERED) return false;
    const long long* leaf = patch_at(forest, query.link);
    const bool planar = leaf[FORM] == FORM_PLANES;
    const bool direct = needs_direct_wave(forest, (int)leaf[FORM], want);
    const int set = (int)leaf[PLANE_SET];

    Number sum[F];
    const Query first = planar ? mirror_query(forest, set, query.x, want) : query;
    if (!term_values<F, Sum>(forest, first, want, true, sum)) return false;
    if (planar || direct) {
        const int* row = planar ? plane_row(forest, set, DIFFERENCE_PLANE) : query.block;
        const Query second = difference_query(query.x, row, row[planar ? ROOT_TOTAL + want : ROOT_DIRECT]);
        Number values[F];
        if (!term_values<F, Sum>(forest, second, planar ? want : direct_want(forest), planar, values)) return false;
        GT_UNROLL
        for (int f = 0; f < F; ++f) {
            const double sign = query.x[1] < query.x[2] ? forest.traits[f * TRAIT_COLUMNS + MIRROR_SIGN] : 1;
            sum[f] = sum[f] + values[f] * sign;
        }
    }
    GT_UNROLL
    for (int f = 0; f < F; ++f) {
        const int* trait = forest.traits + f * TRAIT_COLUMNS;
        out[f] = query.exchanged ? RegisterArray<Number, F>{sum}[trait[PARTNER]] * (double)trait[PARTNER_SIGN] : sum[f];
    }
    return true;
}

// The whole lookup of one point.
template <int F, class Sum = Sums<F>>
GT_FN bool look_up(const Forest& forest, double rho, double z, double z_src, int side, int side_src, int want, Number* out) {
    Query query = start_query(forest, rho, z, z_src, side, side_src, want);
    query.link = find_leaf(forest, query.link, query.x, want);
    return finish_query<F, Sum>(forest, query, want, out);
}

}  // namespace greentab

// The outer integral: the reactions between the currents on two facets. _surface/pairs.py is the NumPy twin.
#pragma once

#include "potentials.hpp"

namespace greentab {
namespace mom {

// Entry (i, j) couples the currents r - corner i of the observer's parent and r' - corner j of the source's.
struct Reactions {
    Number vector[3][3], scalar;

    template <bool FLAT> GT_FN void add(Facet observer, Facet source, Point r, double weight, const Potentials<FLAT>& p) {
        scalar = scalar + p.phi * weight;
        GT_UNROLL
        for (int j = 0; j < 3; ++j) {
            const Point b = source.parent(j) - source.centre();
            Number x = p.x - p.tt * b.x, y = p.y - p.tt * b.y, z{};
            if (!FLAT) x = x - p.xz * b.z, y = y - p.yz * b.z, z = p.z - p.zx * b.x - p.zy * b.y - p.zz * b.z;
            GT_UNROLL
            for (int i = 0; i < 3; ++i) {
                const Point a = (r - observer.parent(i)) * weight;
                vector[i][j] = vector[i][j] + x * a.x + y * a.y;
                if (!FLAT) vector[i][j] = vector[i][j] + z * a.z;
            }
        }
    }

    // Nine impedances by rows. Each current has a divergence of 2. A facet with itself takes the mean of both orders.
    GT_FN void store(const Work& work, bool transposed, bool self, Number* out) const {
        const Number charge = scalar * (4 / work.settings[OMEGA_EPSILON]);
        const double turned = (self ? 0.5 : transposed) * work.settings[OMEGA_MU], straight = work.settings[OMEGA_MU] - turned;
        GT_UNROLL
        for (int n = 0; n < 9; ++n) out[n] = times_j(vector[n / 3][n % 3] * straight + vector[n % 3][n / 3] * turned - charge);
    }
};

// The cheapest rule on `facet` for a kernel that is singular on `other`; TRIANGLE_RULES if they are too close for any.
GT_FN int rule_for(const Work& work, Facet facet, Facet other, double distance) {
    const double clear = (distance - other[RADIUS]) * work.settings[SHRINK];
    int rule = MIDPOINTS;
    while (rule < TRIANGLE_RULES && (facet[RADIUS] > work.settings[rule] * clear || (rule < TWELVE && facet[WAVE] > work.settings[rule]))) ++rule;
    return rule;
}

template <bool FLAT, class Table, class Sum>
GT_FN void add_product(const Pair<Table>& pair, int outer, int inner, int want, Sum& sum) {
    for (int i = 0; i < point_count(outer); ++i) {
        const double* node = pair.work.node(outer, i);
        const Point r = pair.observer.corners().at(node[0], node[1]);
        Potentials<FLAT> p{};
        pair.by_rule(r, inner, want, p);
        if (!pair.table.listing) sum.add(pair.observer, pair.source, r, node[2] * pair.observer[AREA], p);
    }
}

// The potentials have kinks along the source's rim, so the observer is halved toward it. Bits of `path` pick the halves.
template <bool FLAT, int STAGES, class Table, class Sum>
GT_FN void add_near(const Pair<Table>& pair, bool sharp, double detail, Sum& sum) {
    const Facet observer = pair.observer;
    const double slender = observer[RADIUS] * observer[RADIUS] / observer[AREA];
    const int for_detail = !sharp ? 0 : 7.7 * detail < observer[RADIUS] ? 1 : -1;  // rays are dear, until a rim is a step
    const int depth = (int)pair.work.settings[DEPTH] + (slender > 2.7) + (slender > 7.3) + for_detail;
    for (int path = 0, level; path < 1 << depth; path += 1 << (depth - level)) {
        Triangle leaf = observer.corners();
        for (level = 0; level < depth; ++level) {
            const Point centre = leaf.centre();
            const double clear = length(centre - nearest_on_rim(pair.source.corners(), centre)) * pair.work.settings[SHRINK];
            if (leaf.radius() < 1.3 * pair.work.settings[TWELVE] * clear) break;
            leaf = leaf.half(path >> (depth - 1 - level) & 1);
        }
        for (int i = 0; i < point_count(SEVEN); ++i) {
            const double* node = pair.work.node(level == depth ? RIM : SEVEN, i);
#ifdef __CUDACC__
            leaf = observer.corners();  // found again, so that it holds no registers meanwhile
            for (int n = 1; n <= level; ++n) leaf = leaf.half(path >> (depth - n) & 1);
#endif
            const Point r = leaf.at(node[0], node[1]);
            Potentials<FLAT> p{};
            pair.template near<FLAT, STAGES>(r, sharp, detail, p);
            if (!pair.table.listing) sum.add(observer, pair.source, r, node[2] * observer[AREA] / (1 << level), p);
        }
    }
}

template <bool FLAT, int STAGES, class Table, class Sum> GT_FN void add_pair(const Pair<Table>& pair, Sum& sum) {
    const Work& work = pair.work;
    const Facet observer = pair.observer, source = pair.source;
    const double distance = length(observer.centre() - source.centre());
    int outer = rule_for(work, observer, source, distance), inner = rule_for(work, source, observer, distance), want = WANT_TOTAL;
    if (outer == TRIANGLE_RULES || inner == TRIANGLE_RULES) {
        // Between regions the nearest hidden image is half as far, and regions that do not touch hide the source itself.
        const double steps = fabs(observer[REGION] - source[REGION]);
        const double detail = smaller(observer[DETAIL], source[DETAIL]) * (steps == 0 ? 1 : steps == 1 ? 0.5 : 0);
        const double ratio = larger(observer[RADIUS], source[RADIUS]) / work.settings[SMOOTH];
        if constexpr (STAGES != PRODUCT) {
            if (ratio > detail || !pair.table.listing) add_near<FLAT, STAGES>(pair, ratio > detail, detail, sum);
        }
        if (ratio > detail) return;
        // Two different rules keep their points off the kink that the regular part has at R = 0.
        outer = ratio > 0.5 * detail ? TWELVE : SIX, inner = SEVEN, want = WANT_PART;
    }
    if constexpr ((STAGES & PRODUCT) != 0) add_product<FLAT>(pair, outer, inner, want, sum);
}

// The facet of lower rank observes, so that every block of a matrix agrees with its transpose.
GT_FN bool is_transposed(Facet row, Facet column) { return row[RANK] > column[RANK]; }

// `Sum` is Reactions, or anything else with its `add`.
template <bool FLAT, int STAGES, class Table, class Sum>
GT_FN void add_reactions(const Work& work, Table& table, Facet row, Facet column, Sum& sum) {
    const bool transposed = is_transposed(row, column);
    add_pair<FLAT, STAGES>(Pair<Table>(work, table, {transposed ? column.row : row.row}, {transposed ? row.row : column.row}), sum);
}

}  // namespace mom
}  // namespace greentab

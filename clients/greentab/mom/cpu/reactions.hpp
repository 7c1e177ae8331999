// The reactions of one pair of facets that is not far. What needs no table takes a vector of observing points at a time.
#pragma once

#include "batch.hpp"
#include "products.hpp"

namespace greentab::mom {
namespace {

GT_FN void add_to(Reactions<>& sum, const Reactions<>& more) {
    for (int n = 0; n < 9; ++n) sum.vector[n / 3][n % 3] = sum.vector[n / 3][n % 3] + more.vector[n / 3][n % 3];
    sum.scalar = sum.scalar + more.scalar;
}

// Whether two points of the facets may be too close for the table to hold their total.
GT_FN bool may_be_within_r_min(Facet a, Facet b, double r_min) {
    return length(a.centre() - b.centre()) - a[RADIUS] - b[RADIUS] < R_MIN_MARGIN * r_min;
}

// Collects observing points, and tests the potentials that `add_potentials(r, sum)` gives at each full vector of them.
template <bool FLAT, class AddPotentials> class PointsInLanes {
    const Facet observer, source;
    const AddPotentials add_potentials;
    Reactions<Lanes> sums{};
    double x[LANES], y[LANES], z[LANES], weights[LANES];
    int count = 0;

    __attribute__((noinline, flatten)) void test() {
        const PointOf<Lanes> r{load(x), load(y), load(z)};
        Potentials<FLAT, Lanes> potentials{};
        add_potentials(r, potentials);
        sums.add(observer, source, r, load(weights), potentials);
        count = 0;
    }

  public:
    GT_FN PointsInLanes(Facet observer, Facet source, AddPotentials add) : observer(observer), source(source), add_potentials(add) {}

    GT_FN void add(Point r, double weight) {
        x[count] = r.x, y[count] = r.y, z[count] = r.z, weights[count] = weight;
        if (++count == LANES) test();
    }

    GT_FN Reactions<> finish() {
        while (count) add({x[0], y[0], z[0]}, 0);
        const auto total = [](Complex<Lanes> z) { return Number{lane_sum(z.re), lane_sum(z.im)}; };
        Reactions<> found;
        for (int n = 0; n < 9; ++n) found.vector[n / 3][n % 3] = total(sums.vector[n / 3][n % 3]);
        found.scalar = total(sums.scalar);
        return found;
    }
};

template <bool FLAT, class AddPotentials> GT_FN auto points_in_lanes(Facet observer, Facet source, AddPotentials add) {
    return PointsInLanes<FLAT, AddPotentials>(observer, source, add);
}

// Halves a near observer toward the source's rim, and calls visit(r, weight, share) at the points of its leaves.
template <class Visit> struct Leaves {
    const Work& work;
    Facet observer, source;
    double detail;
    int depth;
    Visit visit;

    GT_FN void visit_points(const Triangle& leaf, int level, Share share) const {
        const double area = observer[AREA] / (1 << level);
        for (int i = 0; i < point_count(SEVEN); ++i) {
            const double* node = work.node(level == depth ? RIM : SEVEN, i);
            visit(leaf.at(node[0], node[1]), node[2] * area, share);
        }
    }

    __attribute__((noinline)) void walk(const Triangle& leaf, int level, Share share) const {
        if (level >= depth || is_clear_of_rim(work, leaf, source)) return visit_points(leaf, level, share);
        if (share == BOTH && resolves_regular_part(work, leaf, source, detail)) {
            visit_points(leaf, level, REGULAR);
            share = SINGULAR;
        }
        walk(leaf.half(false), level + 1, share);
        walk(leaf.half(true), level + 1, share);
    }
};

template <class Visit> GT_FN void visit_leaves(const Work& work, Facet observer, Facet source, const Plan& plan, Share share, Visit visit) {
    Leaves<Visit>{work, observer, source, plan.detail, most_halvings(work, observer, plan), visit}.walk(observer.corners(), 0, share);
}

Reactions<> on_levels(const Work& work, Facet observer, Facet source, const Plan& plan) {
    auto points = points_in_lanes<true>(observer, source, [&](PointOf<Lanes> r, Potentials<true, Lanes>& sum) {
        if (plan.near) add_along_rim(work, observer, source, r, sum);
        else add_on_levels(work, observer, source, r, plan.inner, sum);
    });
    if (plan.near) {
        // The rim takes the kernel whole, so no leaf is set apart for the regular part.
        visit_leaves(work, observer, source, plan, SINGULAR, [&](Point r, double weight, Share) { points.add(r, weight); });
    } else {
        const RulePoints outer(work, observer, plan.outer);
        for (int i = 0; i < outer.count; ++i) points.add(outer.at[i], outer.weights[i]);
    }
    return points.finish();
}

// The singular terms, and the regular part if it is sharp. Both passes run one copy of the walk and its samples, so
// rounding cannot make them ask for different points.
template <bool FLAT> __attribute__((noinline)) Reactions<> near_terms(const Pair<BatchedTable>& pair, const Plan& plan) {
    Reactions<> sum{};
    auto closed = points_in_lanes<FLAT>(pair.observer, pair.source, [&](PointOf<Lanes> r, Potentials<FLAT, Lanes>& potentials) {
        pair.template in_closed_forms<FLAT, EVEN | ODD>(r, potentials);
    });
    const auto visit = [&](Point r, double weight, Share share) __attribute__((noinline)) {
        bool needs_closed_forms = true;
        if (share != SINGULAR || (pair.has_open_terms() && !pair.table.listing)) {
            Potentials<FLAT> potentials{};
            needs_closed_forms = pair.template by_samples<FLAT, WHOLE | RAYS | OPEN>(r, share, plan.detail, potentials);
            if (!pair.table.listing) sum.add(pair.observer, pair.source, r, weight, potentials);
        }
        if (needs_closed_forms && !pair.table.listing) closed.add(r, weight);
    };
    visit_leaves(pair.work, pair.observer, pair.source, plan, plan.sharp ? BOTH : SINGULAR, visit);
    add_to(sum, closed.finish());
    return sum;
}

// The product rule. While the batch is listing, it only notes the points.
__attribute__((noinline)) Reactions<> product(const Pair<BatchedTable>& pair, const Plan& plan) {
    const RulePoints outer(pair.work, pair.observer, plan.outer), inner(pair.work, pair.source, plan.inner);
    const BatchedTable& table = pair.table;
    Currents currents[MAX_POINTS];
    for (int j = 0; j < inner.count && !table.listing; ++j) currents[j] = Currents(pair.source, inner.at[j], inner.weights[j]);
    const bool within_r_min = !plan.near && may_be_within_r_min(pair.observer, pair.source, table.forest.r_min);
    Tested tested{};
    for (int i = 0; i < outer.count; ++i) {
        Fields fields{};
        for (int j = 0; j < inner.count; ++j) {
            const Point apart = outer.at[i] - inner.at[j];
            List& list = table.list(outer.sides[i], inner.sides[j], plan.want());
            if (within_r_min) {
                Number f[FUNCTIONS];
                pair.kernels(outer.at[i], inner.at[j], WANT_TOTAL, f);
                if (!table.listing) fields.add(f, {apart, lateral_distance(apart)}, currents[j]);
            } else if (table.listing) {
                list.add(lateral_distance(apart), outer.at[i].z, inner.at[j].z), ++table.batch.count;
            } else {
                const Bearing bearing(apart, list.next_rho());
                fields.add(list.next(), bearing, currents[j]);
            }
        }
        if (!table.listing) tested.add(pair.observer, outer.at[i], outer.weights[i], fields);
    }
    return tested.reactions();
}

// Any pair that is not on levels. It runs twice: see batch.hpp.
Reactions<> from_table(const Work& work, Batch& batch, Facet observer, Facet source, const Plan& plan) {
    // Rays take their points anywhere on the source. Rules take theirs at the same heights for every partner on a level.
    BatchedTable table(batch, source[IS_FLAT] != 0 || (observer[IS_FLAT] != 0 && !plan.sharp));
    const Pair<BatchedTable> pair(work, table, observer, source);
    Reactions<> sum = plan.sharp ? Reactions<>{} : product(pair, plan);
    if (plan.sharp || (plan.near && !batch.listing)) {
        const bool only_charges = work.settings[OMEGA_MU] == 0;
        const bool lateral = only_charges || (observer[IS_FLAT] != 0 && source[IS_FLAT] != 0);
        add_to(sum, lateral ? near_terms<true>(pair, plan) : near_terms<false>(pair, plan));
    }
    return sum;
}

}  // namespace
}  // namespace greentab::mom

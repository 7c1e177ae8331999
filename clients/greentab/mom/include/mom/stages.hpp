// One stage of one reaction, for a GPU's thread: no recursion, no arrays, and one point at a time.
// `Sum` is Reactions, or anything else with its `add`.
#pragma once

#include "pairs.hpp"

namespace greentab {
namespace mom {

// `at(r)` gives the source's potentials.
template <class Table, class Sum, class At> GT_FN void add_by_rule(const Pair<Table>& pair, int rule, Sum& sum, At at) {
    for (int i = 0; i < point_count(rule); ++i) {
        const double* node = pair.work.node(rule, i);
        const Point r = pair.observer.corners().at(node[0], node[1]);
        sum.add(pair.observer, pair.source, r, node[2] * pair.observer[AREA], at(r));
    }
}

// Goes through the leaves of a near observer. Bits of `path` pick the halves.
template <bool FLAT, int STAGE, class Table, class Sum> GT_FN void add_near(const Pair<Table>& pair, const Plan& plan, Sum& sum) {
    const Facet observer = pair.observer;
    const int depth = most_halvings(pair.work, observer, plan);
    for (int path = 0, level; path < 1 << depth; path += 1 << (depth - level)) {
        Triangle leaf = observer.corners();
        Share share = plan.sharp && STAGE != RIMS ? BOTH : SINGULAR;
        for (level = 0; level < depth && !is_clear_of_rim(pair.work, leaf, pair.source); ++level) {
            if (share == BOTH && resolves_regular_part(pair.work, leaf, pair.source, plan.detail)) {
                share = STAGE == RAYS || STAGE == WHOLE ? REGULAR : SINGULAR;
                if (share == REGULAR) break;
            }
            leaf = leaf.half(path >> (depth - 1 - level) & 1);
        }
        for (int i = 0; i < point_count(SEVEN); ++i) {
            const double* node = pair.work.node(level == depth ? RIM : SEVEN, i);
            leaf = observer.corners();  // found again, so that it holds no registers meanwhile
            for (int n = 1; n <= level; ++n) leaf = leaf.half(path >> (depth - n) & 1);
            const Point r = leaf.at(node[0], node[1]);
            Potentials<FLAT> p{};
            if constexpr (STAGE == RIMS) {
                add_along_rim(pair.work, observer, pair.source, r, p);
            } else if (pair.template by_samples<FLAT, STAGE>(r, share, plan.detail, p)) {
                if constexpr (STAGE == EVEN || STAGE == ODD) pair.template in_closed_forms<FLAT, STAGE>(r, p);
            }
            sum.add(observer, pair.source, r, node[2] * observer[AREA] / (1 << level), p);
        }
    }
}

template <bool FLAT, int STAGE, class Table, class Sum>
GT_FN void add_stage(const Work& work, Table& table, Facet row, Facet column, Sum& sum) {
    const bool transposed = is_transposed(row, column), on_levels = row.has_level() && column.has_level();
    const Pair<Table> pair(work, table, {transposed ? column.row : row.row}, {transposed ? row.row : column.row});
    const Plan plan = plan_for(work, pair.observer, pair.source);
    if constexpr (STAGE != PRODUCT) {
        if (plan.near && on_levels == (STAGE == RIMS)) add_near<FLAT, STAGE>(pair, plan, sum);
    } else if (on_levels ? !plan.near : !plan.sharp) {
        add_by_rule(pair, plan.outer, sum, [&](Point r) {
            Potentials<FLAT> p{};
            if (on_levels) add_on_levels(work, pair.observer, pair.source, r, plan.inner, p);
            else pair.by_rule(r, plan.inner, plan.want(), p);
            return p;
        });
    }
}

}  // namespace mom
}  // namespace greentab

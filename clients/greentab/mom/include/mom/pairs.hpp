// The outer integral: the reactions between the currents on two facets. _surface/pairs.py is the NumPy twin.
#pragma once

#include "profiles.hpp"
#include "potentials.hpp"

namespace greentab {
namespace mom {

// A near observer is halved once more for each of these that its radius squared over its area exceeds.
constexpr double SLENDER = 2.7, VERY_SLENDER = 7.3;
// To an observer whose radius is over this many times a pair's `detail`, the source's rim is a step.
constexpr double STEP_LIKE = 7.7;
// A leaf may be this much larger, for its distance from a kink, than a facet that takes the rule TWELVE.
constexpr double LEAF_SLACK = 1.3;

// Entry (i, j) couples the currents r - corner i of the observer's parent and r' - corner j of the source's.
template <class T = double> struct Reactions {
    Complex<T> vector[3][3], scalar;

    template <bool FLAT> GT_FN void add(Facet observer, Facet source, PointOf<T> r, T weight, const Potentials<FLAT, T>& p) {
        scalar = scalar + p.phi * weight;
        GT_UNROLL
        for (int j = 0; j < 3; ++j) {
            const Point b = source.parent(j) - source.centre();
            Complex<T> x = p.x - p.tt * b.x, y = p.y - p.tt * b.y, z{};
            if (!FLAT) x = x - p.xz * b.z, y = y - p.yz * b.z, z = p.z - p.zx * b.x - p.zy * b.y - p.zz * b.z;
            GT_UNROLL
            for (int i = 0; i < 3; ++i) {
                const PointOf<T> a = (r - observer.parent(i)) * weight;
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

// How a pair of facets is integrated.
struct Plan {
    int outer, inner;  // the product rule
    bool near;         // the product rule takes at most the regular part
    bool sharp;        // not even that, which changes over the distance `detail`
    double detail;

    GT_FN int want() const { return near ? WANT_PART : WANT_TOTAL; }
};

GT_FN Plan plan_for(const Work& work, Facet observer, Facet source) {
    const double distance = length(observer.centre() - source.centre());
    const int outer = rule_for(work, observer, source, distance), inner = rule_for(work, source, observer, distance);
    if (outer != TRIANGLE_RULES && inner != TRIANGLE_RULES) return {outer, inner, false, false, 0};
    // Between regions the nearest hidden image is half as far, and regions that do not touch hide the source itself.
    const double steps = fabs(observer[REGION] - source[REGION]);
    const double detail = smaller(observer[DETAIL], source[DETAIL]) * (steps == 0 ? 1 : steps == 1 ? 0.5 : 0);
    const double ratio = larger(observer[RADIUS], source[RADIUS]) / work.settings[SMOOTH];
    // Two different rules keep their points off the kink that the regular part has at R = 0.
    return {ratio > 0.5 * detail ? TWELVE : SIX, SEVEN, true, ratio > detail, detail};
}

// The potentials have kinks along the source's rim, so a near observer is halved toward it, at most this often.
GT_FN int most_halvings(const Work& work, Facet observer, const Plan& plan) {
    const double slender = observer[RADIUS] * observer[RADIUS] / observer[AREA];
    const int for_detail = !plan.sharp ? 0 : STEP_LIKE * plan.detail < observer[RADIUS] ? 1 : -1;  // rays are dear, until a rim is a step
    return (int)work.settings[DEPTH] + (slender > SLENDER) + (slender > VERY_SLENDER) + for_detail;
}

// The largest radius of a leaf, which is a piece of the observer, at this distance from a kink.
GT_FN double leaf_limit(const Work& work, double distance) { return LEAF_SLACK * work.settings[TWELVE] * work.settings[SHRINK] * distance; }

GT_FN bool is_clear_of_rim(const Work& work, const Triangle& leaf, Facet source) {
    const Point centre = leaf.centre();
    return leaf.radius() < leaf_limit(work, length(centre - nearest_on_rim(source.corners(), centre)));
}

// Whether the regular part's potential needs no more halving, though the leaf is not clear of the rim. Across a side of
// the source it changes over `detail`, but along it only toward the ends. So a sliver beside a side may be long.
GT_FN bool resolves_regular_part(const Work& work, const Triangle& leaf, Facet source, double detail) {
    const Point centre = leaf.centre();
    const double radius = leaf.radius();
    GT_ROLLED
    for (int side = 0; side < 3; ++side) {
        const Point a = source.corner(side), b = source.corner(side + 1);
        if (radius < leaf_limit(work, length(centre - nearest_on_segment(a, b, centre)))) continue;
        const auto across = [&](Point corner) { return length(cross(corner - centre, b - a)); };
        const double breadth = larger(across(leaf.a), larger(across(leaf.b), across(leaf.c))) / length(b - a);
        const double to_end = smaller(length(centre - a), length(centre - b));
        if (breadth >= work.settings[SMOOTH] * detail || radius >= leaf_limit(work, to_end + detail)) return false;
    }
    return true;
}

// The facet of lower rank observes, so that every block of a matrix agrees with its transpose.
GT_FN bool is_transposed(Facet row, Facet column) { return row[RANK] > column[RANK]; }

}  // namespace mom
}  // namespace greentab

// The inner integral between two levels, where a kernel f depends on rho alone. _surface/profiles.py makes the
// profiles, and _surface/potentials.py is the NumPy twin.
//
// Let X = r' - r, and P(rho) = the integral of f t dt up to rho, over rho^2. Within the plane, div(X P) = f and
// grad(rho^2 P) = X f. So for a source whose sides have the outward normal m and lie at d = m.X,
//
//     the integral of f over it   = that of d P along its rim,
//     the integral of X f over it = that of m rho^2 P along its rim.
//
// This holds for the whole kernel, so neither its singularity nor the detail of thin layers needs a rule of its own.
#pragma once

#include "potentials.hpp"

namespace greentab {
namespace mom {

// A side takes POLAR (RIM_NODES + RIM_NODES_PER_RANGE range) Gauss nodes. Against five times as many, that changed the
// matrices of squares, slivers and close plates by a tenth of the outer rule's error at most.
constexpr double RIM_NODES = 2.9, RIM_NODES_PER_RANGE = 0.9;
// Nodes are graded down to this share of the source's width, which bounds the range for a point in line with a side.
constexpr double LEAST_CORE = 1e-3;

template <class T> struct Lateral {
    Complex<T> tt, phi;
};

template <class T> struct GaussNode {
    T place, weight;
};

// The number of a profile's first piece in Work.profiles.
template <class T> GT_FN T first_piece(const Work& work, T level, T other, int kind) {
    const T low = level < other ? level : other, high = level < other ? other : level;
    return ((high * (high + 1) * 0.5 + low) * (double)PROFILE_KINDS + (double)kind) * work.settings[PIECES];
}

// The next two have twins for vectors in cpu/profile_lanes.hpp.
GT_FN Lateral<double> read_profile(const Work& work, double first, double square) {
    const double scaled = larger(smaller(square, work.settings[MOST_SQUARE]) / work.settings[LEAST_SQUARE], 1);
    int exponent;
    const double mantissa = 2 * frexp(scaled, &exponent);
    const double* octave = work.octaves + (exponent - 1) * OCTAVE_COLUMNS;
    const double place = octave[FIRST_PIECE] + octave[PIECE_COUNT] * (mantissa - 1), t = place - (int)place;
    const Number* c = work.profiles + ((int)first + (int)place) * 2 * PIECE_TERMS;
    Lateral<double> f{};
    GT_UNROLL
    for (int n = PIECE_TERMS - 1; n >= 0; --n) f = {f.tt * t + c[2 * n], f.phi * t + c[2 * n + 1]};
    return f;
}

// Node i of the rule with the whole part of `count` nodes. Past the last, the weight is 0.
GT_FN GaussNode<double> gauss_node(const Work& work, double count, int i) {
    const double* node = work.gauss + 2 * ((int)count * MAX_GAUSS + i);
    return {node[0], node[1]};
}

template <bool FLAT, class T>
GT_FN void add_on_levels(const Work& work, Facet observer, Facet source, PointOf<T> r, int rule, Potentials<FLAT, T>& sum) {
    const T first = splat<T>(first_piece(work, observer[LEVEL], source[LEVEL], AT_DISTANCE));
    for (int i = 0; i < point_count(rule); ++i) {
        const double* node = work.node(rule, i);
        const Point from = source.corners().at(node[0], node[1]), arm = from - source.centre();
        const T dx = r.x - from.x, dy = r.y - from.y;
        const Lateral<T> f = read_profile(work, first, dx * dx + dy * dy);
        const double weight = node[2] * source[AREA];
        sum.tt = sum.tt + f.tt * weight, sum.phi = sum.phi + f.phi * weight;
        sum.x = sum.x + f.tt * (weight * arm.x), sum.y = sum.y + f.tt * (weight * arm.y);
    }
}

// s + sqrt(s^2 + core^2), which is core exp(u) at s = core sinh(u). It does not cancel for a negative s.
template <class T> GT_FN T grown_at(T s, T core_squared) {
    const T sum = absolute(s) + root(s * s + core_squared);
    return s < 0 ? core_squared / sum : sum;
}

// Along each side s runs from the foot of the perpendicular from r, and the Gauss rule is in u, with s = core sinh(u).
template <bool FLAT, class T> GT_FN void add_along_rim(const Work& work, Facet observer, Facet source, PointOf<T> r, Potentials<FLAT, T>& sum) {
    const T first = splat<T>(first_piece(work, observer[LEVEL], source[LEVEL], OVER_DISC));
    const double gap = (observer.corner(0).z - source.corner(0).z) * work.settings[SHRINK];
    const double least = LEAST_CORE * source[AREA] / source[RADIUS];
    const double turn = source.corners().twice_area().z > 0 ? 1 : -1;
    const PointOf<T> arm = r - source.centre();
    GT_ROLLED
    for (int side = 0; side < 3; ++side) {
        const Point a = source.corner(side), b = source.corner(side + 1);
        const double span = length(b - a);
        const Point along = (b - a) * (1 / span), outward{along.y * turn, -along.x * turn, 0};
        const T offset = (a.x - r.x) * outward.x + (a.y - r.y) * outward.y;
        const T s_a = (a.x - r.x) * along.x + (a.y - r.y) * along.y;
        const T core_squared = offset * offset + (gap * gap + least * least);
        const T start = grown_at(s_a, core_squared), range = natural_log(grown_at(s_a + span, core_squared) / start);
        const T wanted = work.settings[POLAR] * (RIM_NODES + RIM_NODES_PER_RANGE * range);
        const T count = wanted < (double)MAX_GAUSS ? wanted : splat<T>(MAX_GAUSS);
        Lateral<T> plain{};
        Complex<T> moment{};
        for (int i = 0; any(count >= i + 1.0); ++i) {
            const GaussNode<T> node = gauss_node(work, count, i);
            const T grown = start * natural_exp(range * node.place), shrunk = core_squared / grown;
            const T s = 0.5 * (grown - shrunk), step = 0.5 * (grown + shrunk) * range * node.weight;
            const T square = offset * offset + s * s;
            const Lateral<T> p = read_profile(work, first, square);
            plain = {plain.tt + p.tt * step, plain.phi + p.phi * step};
            moment = moment + p.tt * (step * square);
        }
        sum.tt = sum.tt + plain.tt * offset, sum.phi = sum.phi + plain.phi * offset;
        sum.x = sum.x + plain.tt * (offset * arm.x) + moment * outward.x;
        sum.y = sum.y + plain.tt * (offset * arm.y) + moment * outward.y;
    }
}

}  // namespace mom
}  // namespace greentab

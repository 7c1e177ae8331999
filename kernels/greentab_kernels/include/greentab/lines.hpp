// The layer recursion and the line functions; spectral/lines.py is the NumPy twin and explains the notation.
#pragma once

#include "complex.hpp"

namespace greentab {

// Columns of Medium.layers.
enum Layer { NU, K_SQUARED, INVERSE_P, W_SLOPE, W_OFFSET, SERIES, SHUNT, THICKNESS, LAYER_COLUMNS };

struct Medium {
    const Number* layers;  // [line][region][LAYER_COLUMNS]
    const Number* walls;   // [line][bottom, top][u, q]
    const double* bounds;  // [regions + 1]
    int regions;

    GT_FN const Number* layer(int line, int region) const { return layers + (line * regions + region) * LAYER_COLUMNS; }

    // From a height to a bound; 0 for an open end, where nothing is reflected.
    GT_FN double gap(double z, int bound) const { return fabs(bounds[bound]) > 1e300 ? 0.0 : fabs(z - bounds[bound]); }
};

// One region, looking toward one end.
template <class T> struct Region {
    Complex<T> decay, w;
    Complex<T> gamma, plus, minus;  // the reflection coefficient, 1 + it and 1 - it
};

template <class T> GT_FN Region<T> at(Region<T> region, double distance) {
    if (distance == 0) return region;
    const Exponential<T> trip = exponential(region.decay * (-2 * distance));
    const Complex<T> change = region.gamma * trip.minus_one;
    return {region.decay, region.w, region.gamma * trip.value, region.plus + change, region.minus - change};
}

template <class T> GT_FN Region<T> unbounded(const Number* layer, Complex<T> k2) {
    const Complex<T> decay = square_root(k2 * layer[NU] - layer[K_SQUARED]), one = splat<T>(Number{1, 0});
    return {decay, decay * layer[INVERSE_P], Complex<T>{}, one, one};
}

template <class T> GT_FN Region<T> outermost(const Medium& medium, int line, bool upward, Complex<T> k2) {
    const Region<T> open = unbounded(medium.layer(line, upward ? medium.regions - 1 : 0), k2);
    const Number u = medium.walls[4 * line + 2 * upward], q = medium.walls[4 * line + 2 * upward + 1];
    if (is_zero(u) && is_zero(q)) return open;
    const Complex<T> wu = open.w * u, scale = inverse(wu + q);
    return {open.decay, open.w, (wu - q) * scale, wu * scale * 2.0, scale * q * 2.0};
}

// Region n, given its neighbour `far` on the side looked at. `transmission` is that of the wave going there.
template <class T>
GT_FN Region<T> next_region(const Medium& medium, int line, int n, int neighbour, const Region<T>& far, Complex<T> k2,
                            Complex<T>& transmission) {
    const Number *here = medium.layer(line, n), *beyond = medium.layer(line, neighbour);
    const Number* sheet = n > neighbour ? here : beyond;
    const Region<T> seen = at(far, beyond[THICKNESS].re), open = unbounded(here, k2);
    const Complex<T> flux = far.w * seen.minus, series = flux * sheet[SERIES], shunt = seen.plus * sheet[SHUNT];
    const Complex<T> wu = open.w * (seen.plus + series), q = flux + shunt, scale = inverse(wu + q);
    const Complex<T> both = open.w + far.w;
    const Complex<T> squares = k2 * (here[W_SLOPE] - beyond[W_SLOPE]) - (here[W_OFFSET] - beyond[W_OFFSET]);
    const Complex<T> difference = squares * inverse(both);
    const Complex<T> top = select(4.0 * norm(difference) < norm(both),
                                  difference + both * seen.gamma + open.w * series - shunt, wu - q);
    transmission = open.w * scale * 2.0;
    return {open.decay, open.w, top * scale, wu * scale * 2.0, q * scale * 2.0};
}

// All that the heights in two regions need of one line at one k.
template <class T> struct Line {
    Region<T> down;  // the lower region, looking down
    Region<T> up;    // the upper region, looking up
    Complex<T> strength;
};

template <class T> GT_FN Line<T> solve_line(const Medium& medium, int line, Complex<T> k, int observer, int source) {
    const int low = observer < source ? observer : source, high = observer + source - low;
    const Complex<T> k2 = k * k;
    Complex<T> transmission, carried = splat<T>(Number{1, 0});
    Region<T> looking = outermost(medium, line, true, k2);
    Line<T> solved;
    solved.up = looking;
    for (int n = medium.regions - 2; n >= low; --n) {
        looking = next_region(medium, line, n, n + 1, looking, k2, transmission);
        if (n >= high) solved.up = looking;
        if (n < high) carried = carried * transmission;
        if (n < high && n > low) carried = carried * exp(looking.decay * -medium.layer(line, n)[THICKNESS].re);
    }
    solved.down = outermost(medium, line, false, k2);
    for (int n = 1; n <= low; ++n) solved.down = next_region(medium, line, n, n - 1, solved.down, k2, transmission);
    const Region<T> seen = at(solved.down, medium.layer(line, low)[THICKNESS].re);
    solved.strength = carried * inverse(seen.w * (seen.plus * looking.minus + seen.minus * looking.plus));
    return solved;
}

// Which regions hold the two points, and whether the wave that goes straight between them counts.
struct Pair {
    int observer, source;
    bool direct;

    GT_FN bool scattered() const { return observer == source && !direct; }
};

// One height's factor in the line functions: [wave][u, q]. In the total field, wave 0 serves z >= z' and wave 1
// serves z < z'. In the scattered field they travel up and down at the observer, and add.
template <class T> struct Waves {
    Complex<T> of[2][2];
};

template <class T>
GT_FN Waves<T> scattered_waves(const Medium& medium, const Line<T>& line, int n, double z, bool is_source) {
    const Complex<T> w = line.down.w, decay = line.down.decay;
    const Complex<T> floor = exp(decay * -medium.gap(z, n)), ceiling = exp(decay * -medium.gap(z, n + 1));
    if (!is_source) return {{{floor, floor * w}, {ceiling, -(ceiling * w)}}};
    const Complex<T> twice = line.down.gamma * line.up.gamma * exp(decay * -medium.layer(0, n)[THICKNESS].re);
    const Complex<T> down = floor * line.strength, up = ceiling * line.strength;
    const Complex<T> a = line.down.gamma * down, b = twice * up, c = line.up.gamma * up, d = twice * down;
    return {{{a + b, (b - a) * w}, {c + d, (c - d) * w}}};
}

template <class T> GT_FN Waves<T> waves(const Medium& medium, const Line<T>& line, Pair pair, double z, bool is_source) {
    const int n = is_source ? pair.source : pair.observer, other = pair.observer + pair.source - n;
    if (pair.scattered()) return scattered_waves(medium, line, n, z, is_source);
    Waves<T> result{};
    GT_UNROLL
    for (int wave = 0; wave < 2; ++wave) {
        const bool upper = is_source == (wave == 1);
        if (n != other && upper != (n > other)) continue;
        const Region<T> there = upper ? at(line.up, medium.gap(z, n + 1)) : at(line.down, medium.gap(z, n));
        Complex<T> factor = upper ? splat<T>(Number{1, 0}) : line.strength;
        if (n != other) factor = factor * exp(there.decay * -medium.gap(z, upper ? n : n + 1));
        result.of[wave][0] = factor * there.plus;
        result.of[wave][1] = factor * there.w * there.minus * (wave ? -1.0 : 1.0);
    }
    return result;
}

// g = [UU, UQ, QU, QQ]. `travel` is exp(-decay |z - z'|), and is read only for the total field within one region.
template <class T>
GT_FN void line_functions(Pair pair, bool observer_above, Complex<T> travel, const Waves<T>& observer,
                          const Waves<T>& source, Complex<T>* g) {
    GT_UNROLL
    for (int a = 0; a < 2; ++a) {
        Complex<T> seen = observer_above ? observer.of[0][a] : observer.of[1][a];
        if (pair.direct && pair.observer == pair.source) seen = seen * travel;
        GT_UNROLL
        for (int b = 0; b < 2; ++b) {
            if (pair.scattered()) g[2 * a + b] = observer.of[0][a] * source.of[0][b] + observer.of[1][a] * source.of[1][b];
            else g[2 * a + b] = seen * (observer_above ? source.of[0][b] : source.of[1][b]);
        }
    }
}

GT_FN bool observer_above(Pair pair, double z, double z_src) {
    return pair.observer == pair.source ? z >= z_src : pair.observer > pair.source;
}

}  // namespace greentab

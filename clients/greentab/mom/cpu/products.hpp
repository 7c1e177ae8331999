// Product rules on the table's values, with the three currents of the source side by side in a vector.
#pragma once

#include "profile_lanes.hpp"

namespace greentab::mom {
namespace {

// One complex number, repeated to fill a vector.
GT_FN Lanes repeated(const Number& z) {
#if defined(__AVX512F__)
    return _mm512_maskz_broadcast_f64x2(0xff, _mm_loadu_pd(&z.re));
#elif defined(__AVX2__)
    return _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(&z));
#else
    return load(&z.re);
#endif
}

// Each complex number with its two parts exchanged.
GT_FN Lanes swapped(Lanes z) {
#if defined(__AVX512F__)
    return _mm512_maskz_permute_pd(0xff, z, 0x55);
#elif defined(__AVX2__)
    return _mm256_permute_pd(z, 0x5);
#else
    return Lanes{z[1], z[0]};
#endif
}

// Three complex numbers, one for each corner of the source's parent. A real factor is held in both parts.
struct Triple {
    static constexpr int VECTORS = (6 + LANES - 1) / LANES;
    Lanes of[VECTORS];

    static GT_FN Triple real(double a, double b, double c) {
        const double parts[8] = {a, a, b, b, c, c};
        Triple triple;
        __builtin_memcpy(&triple, parts, sizeof triple);
        return triple;
    }
    GT_FN Number operator[](int j) const { return {of[2 * j / LANES][2 * j % LANES], of[2 * j / LANES][2 * j % LANES + 1]}; }

    template <class Factor> GT_FN void add(const Triple& other, Factor factor) {
        GT_UNROLL
        for (int n = 0; n < VECTORS; ++n) of[n] += other.of[n] * factor;
    }
};

// The source's three currents at one of its points, times the point's weight.
struct Currents {
    Triple x, y, z;
    double weight;

    Currents() = default;
    GT_FN Currents(Facet source, Point from, double weight) : weight(weight) {
        const Point a = (from - source.parent(0)) * weight, b = (from - source.parent(1)) * weight, c = (from - source.parent(2)) * weight;
        x = Triple::real(a.x, b.x, c.x), y = Triple::real(a.y, b.y, c.y), z = Triple::real(a.z, b.z, c.z);
    }
};

// The direction of r - r' in the horizontal plane.
struct Bearing {
    double c, s;

    Bearing() = default;
    GT_FN Bearing(Point apart, double rho) {
        const double scale = 1 / (rho + TINY);
        c = apart.x * scale, s = apart.y * scale;
    }
};

// The potentials of the source's three currents at one point.
struct Fields {
    Triple x, y, z;
    Number phi;

    GT_FN void add(const Number* f, Bearing bearing, const Currents& currents) {
        const Lanes tt = repeated(f[A_TT]), tz = repeated(f[A_TZ]);
        Triple radial{};
        radial.add(currents.x, bearing.c), radial.add(currents.y, bearing.s);
        x.add(currents.x, tt), x.add(currents.z, tz * bearing.c);
        y.add(currents.y, tt), y.add(currents.z, tz * bearing.s);
        z.add(radial, repeated(f[A_ZT])), z.add(currents.z, repeated(f[A_ZZ]));
        phi = phi + f[PHI] * currents.weight;
    }
};

// Fields, tested with the observer's three currents.
struct Tested {
    Triple vector[3];
    Number scalar;

    GT_FN void add(Facet observer, Point r, double weight, const Fields& fields) {
        scalar = scalar + fields.phi * weight;
        GT_UNROLL
        for (int i = 0; i < 3; ++i) {
            const Point a = (r - observer.parent(i)) * weight;
            vector[i].add(fields.x, a.x), vector[i].add(fields.y, a.y), vector[i].add(fields.z, a.z);
        }
    }

    // As Reactions::store for two different facets, of which the column observes.
    GT_FN void store_transposed(const Work& work, Number* out) const {
        const Number charge = scalar * (4 / work.settings[OMEGA_EPSILON]);
        const Lanes charges = repeated(charge), signs = repeated({-1, 1});
        GT_UNROLL
        for (int i = 0; i < 3; ++i) {
            Triple impedances;
            GT_UNROLL
            for (int n = 0; n < Triple::VECTORS; ++n) impedances.of[n] = swapped(vector[i].of[n] * work.settings[OMEGA_MU] - charges) * signs;
            GT_UNROLL
            for (int j = 0; j < 3; ++j) __builtin_memcpy(out + 3 * j + i, reinterpret_cast<const Number*>(&impedances) + j, sizeof(Number));
        }
    }

    GT_FN Reactions<> reactions() const {
        Reactions<> found;
        GT_UNROLL
        for (int n = 0; n < 9; ++n) found.vector[n / 3][n % 3] = vector[n / 3][n % 3];
        found.scalar = scalar;
        return found;
    }
};

// The points of a rule on a facet, and the side of an interface that each is looked up from.
struct RulePoints {
    int count, sides[MAX_POINTS];
    Point at[MAX_POINTS];
    double weights[MAX_POINTS];

    GT_FN RulePoints(const Work& work, Facet facet, int rule) : count(point_count(rule)) {
        for (int i = 0; i < count; ++i) {
            const double* node = work.node(rule, i);
            at[i] = facet.corners().at(node[0], node[1]);
            sides[i] = facet.side(at[i].z), weights[i] = node[2] * facet[AREA];
        }
    }
};

GT_FN double lateral_distance(Point apart) { return sqrt(apart.x * apart.x + apart.y * apart.y); }

}  // namespace
}  // namespace greentab::mom

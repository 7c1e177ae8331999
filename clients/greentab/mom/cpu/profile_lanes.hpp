// Profiles read at a vector of distances, and the far pairs between levels, which are most of a planar circuit's.
#pragma once

#include "lane_functions.hpp"

#include <mom/pairs.hpp>

namespace greentab::mom {

// A_TT and PHI at one point. One term of a piece is one of these, so a point needs no gathers.
typedef double Quad __attribute__((vector_size(2 * sizeof(Number)), aligned(alignof(Number)), may_alias));

GT_LANE_FN Lateral<Lanes> side_by_side(const Quad* q) {
#if defined(__AVX512F__)
    const auto two = [&](int n) { return _mm512_maskz_insertf64x4(0xff, _mm512_castpd256_pd512(q[n]), q[n + 2], 1); };
    Lanes low[2], high[2];  // [real, imaginary]
    interleave(two(0), two(1), low), interleave(two(4), two(5), high);
    const auto tt = [&](int part) { return _mm512_maskz_shuffle_f64x2(0xff, low[part], high[part], 0x88); };
    const auto phi = [&](int part) { return _mm512_maskz_shuffle_f64x2(0xff, low[part], high[part], 0xdd); };
    return {{tt(0), tt(1)}, {phi(0), phi(1)}};
#elif defined(__AVX2__)
    Lanes low[2], high[2];
    interleave(q[0], q[1], low), interleave(q[2], q[3], high);
    const auto tt = [&](int part) { return _mm256_permute2f128_pd(low[part], high[part], 0x20); };
    const auto phi = [&](int part) { return _mm256_permute2f128_pd(low[part], high[part], 0x31); };
    return {{tt(0), tt(1)}, {phi(0), phi(1)}};
#else
    const auto part = [&](int n) { return Lanes{q[0][n], q[1][n]}; };
    return {{part(0), part(1)}, {part(2), part(3)}};
#endif
}

GT_LANE_FN Lateral<Lanes> read_profile(const Work& work, Lanes first, Lanes square) {
    const Lanes most = splat<Lanes>(work.settings[MOST_SQUARE]);
    const Lanes ratio = (square < most ? square : most) * (1 / work.settings[LEAST_SQUARE]);
    const Lanes scaled = ratio > 1 ? ratio : splat<Lanes>(1);
    static_assert(FIRST_PIECE == 0 && PIECE_COUNT == 1);
    const auto [start, pieces] = gather_pairs(work.octaves, whole_part(exponent_of(scaled)) * (int)OCTAVE_COLUMNS);
    const Lanes place = start + pieces * (mantissa_of(scaled) - 1);
    const LaneIndices piece = whole_part(place);

    // From memory, a lane is spread over a vector for nothing. The barrier keeps the compiler from shuffling instead.
    Lanes t = place - __builtin_convertvector(piece, Lanes);
    LaneIndices terms = (whole_part(first) + piece) * PIECE_TERMS;
    asm("" : "+m"(t), "+m"(terms));
    Quad values[LANES];
    GT_UNROLL
    for (int lane = 0; lane < LANES; ++lane) {
        const Quad* c = reinterpret_cast<const Quad*>(work.profiles) + reinterpret_cast<const int*>(&terms)[lane];
        values[lane] = c[PIECE_TERMS - 1];
        GT_UNROLL
        for (int n = PIECE_TERMS - 2; n >= 0; --n) values[lane] = values[lane] * reinterpret_cast<const double*>(&t)[lane] + c[n];
    }
    return side_by_side(values);
}

GT_LANE_FN GaussNode<Lanes> gauss_node(const Work& work, Lanes count, int i) {
    const auto [place, weight] = gather_pairs(work.gauss + 2 * i, whole_part(count) * (2 * MAX_GAUSS));
    return {place, weight};
}

namespace {

// Horizontal facets, one in each lane.
struct LevelFacets {
    Lanes level, area, x, y;                // the last two are of the centre
    Lanes midpoint_x[3], midpoint_y[3];     // from the centre
    Lanes parent_x[3], parent_y[3];         // likewise

    GT_FN void set(int lane, const Work& work, Facet facet) {
        const Point centre = facet.centre();
        level[lane] = larger(facet[LEVEL], 0);  // a facet with none gives results that are not used
        area[lane] = facet[AREA], x[lane] = centre.x, y[lane] = centre.y;
        for (int n = 0; n < 3; ++n) {
            const Point arm = facet.corners().at(work.node(MIDPOINTS, n)[0], work.node(MIDPOINTS, n)[1]) - centre;
            midpoint_x[n][lane] = arm.x, midpoint_y[n][lane] = arm.y;
            parent_x[n][lane] = facet.parent(n).x - centre.x, parent_y[n][lane] = facet.parent(n).y - centre.y;
        }
    }
};

// The kernels at one point, summed over the midpoints of each of some LevelFacets, and A_TT's moments about their centres.
struct MidpointSums {
    Complex<Lanes> tt, phi, x, y;
};

GT_FN MidpointSums sum_over_midpoints(const Work& work, double level, Point r, const LevelFacets& columns) {
    const Lanes first = first_piece(work, splat<Lanes>(level), columns.level, AT_DISTANCE);
    MidpointSums sums{};
    GT_UNROLL
    for (int n = 0; n < 3; ++n) {
        const Lanes dx = (r.x - columns.x) - columns.midpoint_x[n], dy = (r.y - columns.y) - columns.midpoint_y[n];
        const Lateral<Lanes> f = read_profile(work, first, dx * dx + dy * dy);
        sums = {sums.tt + f.tt, sums.phi + f.phi, sums.x + f.tt * columns.midpoint_x[n], sums.y + f.tt * columns.midpoint_y[n]};
    }
    return sums;
}

// The nine impedances of one facet with each of several, when both rules are MIDPOINTS. By moments about the centres.
// `sums` are those at the row's three `midpoints`.
GT_FN void far_on_levels(const Work& work, Facet row, const Point* midpoints, const MidpointSums* const* sums, const LevelFacets& columns,
                         Complex<Lanes>* out) {
    Complex<Lanes> tt{}, phi{}, x{}, y{}, x_src{}, y_src{}, both{};
    GT_UNROLL
    for (int m = 0; m < 3; ++m) {
        const Point arm = midpoints[m] - row.centre();
        const MidpointSums& inner = *sums[m];
        tt = tt + inner.tt, phi = phi + inner.phi, x_src = x_src + inner.x, y_src = y_src + inner.y;
        x = x + inner.tt * arm.x, y = y + inner.tt * arm.y, both = both + inner.x * arm.x + inner.y * arm.y;
    }
    const Lanes weight = columns.area * (row[AREA] * (1.0 / 9)), scale = weight * work.settings[OMEGA_MU];
    const Complex<Lanes> charge = phi * (weight * (4 / work.settings[OMEGA_EPSILON]));
    for (int j = 0; j < 3; ++j) {
        const Lanes b_x = columns.parent_x[j], b_y = columns.parent_y[j];
        const Complex<Lanes> plain = both - x * b_x - y * b_y, along_x = x_src - tt * b_x, along_y = y_src - tt * b_y;
        for (int i = 0; i < 3; ++i) {
            const Point a = row.parent(i) - row.centre();
            out[3 * i + j] = times_j((plain - along_x * a.x - along_y * a.y) * scale - charge);
        }
    }
}

}  // namespace
}  // namespace greentab::mom

// The inner integral: the potentials of one facet at one point. _surface/potentials.py is the NumPy twin.
#pragma once

#include "closed_forms.hpp"
#include "work.hpp"

namespace greentab {
namespace mom {

// A graded rule takes density (RAY_NODES + range) Gauss nodes. Across a fan of rays, the range counts NODES_PER_ANGLE times.
constexpr double RAY_NODES = 2.9, NODES_PER_ANGLE = 0.7;
// A fan is left out if twice its area is below this share of the source's: the pole then lies on that side.
constexpr double THINNEST_FAN = 1e-7;
// A ray is graded down to this share of its length at most.
constexpr double LEAST_RAY_CORE = 1e-4;
// Terms with no closed form are singular, so for them the detail counts as this share of the source's radius at most.
constexpr double OPEN_DETAIL = 0.01;

// Integrals over the source of the kernels, and of KA (r' - centre). FLAT drops all that horizontal facets never see.
template <bool FLAT, class T = double> struct Potentials {
    Complex<T> tt, phi, x, y, z, zz, zx, zy, xz, yz;

    // `apart` is r - r', and `arm` is r' - centre.
    GT_FN void add(const Number* f, Point apart, Point arm, double weight) {
        const Number lateral = f[A_TT] * weight;
        tt = tt + lateral, phi = phi + f[PHI] * weight, x = x + lateral * arm.x, y = y + lateral * arm.y;
        if (FLAT) return;
        const double scale = weight / (sqrt(apart.x * apart.x + apart.y * apart.y) + TINY), c = apart.x * scale, s = apart.y * scale;
        zz = zz + f[A_ZZ] * weight;
        zx = zx + f[A_ZT] * c, zy = zy + f[A_ZT] * s, xz = xz + f[A_TZ] * c, yz = yz + f[A_TZ] * s;
        x = x + f[A_TZ] * (c * arm.z), y = y + f[A_TZ] * (s * arm.z);
        z = z + f[A_ZT] * (c * arm.x + s * arm.y) + f[A_ZZ] * (weight * arm.z);
    }
};

// A Gauss rule in u, from `first` to first + range, for the place scale sinh u.
struct Graded {
    struct Node {
        double place, weight;
    };
    const double* gauss;
    double scale, first, range;

    GT_FN Node operator[](int i) const {
        const double grown = ::exp(first + range * gauss[2 * i]), shrunk = 1 / grown;
        return {0.5 * scale * (grown - shrunk), 0.5 * scale * (grown + shrunk) * range * gauss[2 * i + 1]};
    }
};

// What of a kernel is integrated at a point near the source.
enum Share { SINGULAR, REGULAR, BOTH };

// An observing facet and a source facet. `Table` is a callable (rho, z, z_src, side, side_src, want, out) with its
// `forest`. While it is `listing` it only notes the points, and no sum is needed.
template <class Table> struct Pair {
    const Work& work;
    Table& table;
    Facet observer, source;
    const int* terms;
    int end_open;  // two horizontal facets do without the terms of vertical currents

    GT_FN Pair(const Work& work, Table& table, Facet observer, Facet source)
        : work(work), table(table), observer(observer), source(source),
          terms(work.terms + ((int)observer[REGION] * work.regions + (int)source[REGION]) * TERM_COLUMNS),
          end_open(terms[observer[IS_FLAT] * source[IS_FLAT] != 0 ? END_LATERAL : END_TERM]) {}

    GT_FN void add_terms(int first, int end, double rho, double z, double z_src, Number* f) const {
        for (int term = first; term < end; ++term) {
            const Number *image = work.image(term), *c = image + IMAGE_COLUMNS;
            Number shapes[2];
            image_shapes(image, rho, z, z_src, shapes);
            GT_UNROLL
            for (int i = 0; i < FUNCTIONS; ++i) f[i] = f[i] + c[i] * shapes[i == A_ZT || i == A_TZ];
        }
    }

    // Within the table's r_min, the total is put together from its parts.
    GT_FN void kernels(Point r, Point from, int want, Number* f) const {
        const Point apart = r - from;
        const double rho = sqrt(apart.x * apart.x + apart.y * apart.y);
        const bool by_parts = want == WANT_TOTAL && dot(apart, apart) < R_MIN_MARGIN * table.forest.r_min * table.forest.r_min;
        table(rho, r.z, from.z, observer.side(r.z), source.side(from.z), by_parts ? WANT_PART : want, f);
        if (by_parts && !table.listing) add_terms(terms[FIRST_TERM], terms[END_TERM], rho, r.z, from.z, f);
    }

    template <bool FLAT> GT_FN void by_rule(Point r, int rule, int want, Potentials<FLAT>& sum) const {
        for (int i = 0; i < point_count(rule); ++i) {
            const double* node = work.node(rule, i);
            const Point from = source.corners().at(node[0], node[1]);
            Number f[FUNCTIONS];
            kernels(r, from, want, f);
            if (!table.listing) sum.add(f, r - from, from - source.centre(), node[2] * source[AREA]);
        }
    }

    template <bool FLAT, int STAGES, class T> GT_FN void in_closed_form(PointOf<T> r, const Number* image, Potentials<FLAT, T>& sum) const {
        const Point centre = source.centre();
        const Number* c = image + IMAGE_COLUMNS;
        if (FLAT && is_zero(c[A_TT]) && is_zero(c[PHI])) return;
        const bool direct = image[IS_DIRECT].re != 0;
        const double mirror = image[HEIGHT].re, stretch = image[STRETCH].re;
        const double slope = direct ? -stretch : mirror > source[MIDDLE] ? -image[STRETCH_SRC].re : image[STRETCH_SRC].re;
        const T base = direct ? T{} : stretch * absolute(r.z - mirror), level = direct ? r.z : splat<T>(mirror);
        const auto seen = [&](Point p) { return PointOf<T>{r.x - p.x, r.y - p.y, base + slope * (p.z - level)}; };
        const Triangle corners = source.corners();
        const TriangleOf<T> t{seen(corners.a), seen(corners.b), seen(corners.c)};
        const double scale = source[AREA] / (4 * PI);
        const auto arm = [&](const Means<T>& m) {
            const PointOf<T> about = (m.moment - seen(centre) * m.plain) * scale;
            return PointOf<T>{-about.x, -about.y, about.z / slope};
        };
        const auto times = [&](int function, T value) { return splat<T>(c[function]) * value; };
        if constexpr ((STAGES & EVEN) != 0) {
            const Means<T> even = even_means(t);
            const PointOf<T> u = arm(even);
            sum.tt = sum.tt + times(A_TT, even.plain * scale), sum.phi = sum.phi + times(PHI, even.plain * scale);
            sum.x = sum.x + times(A_TT, u.x), sum.y = sum.y + times(A_TT, u.y);
            if (!FLAT) sum.zz = sum.zz + times(A_ZZ, even.plain * scale), sum.z = sum.z + times(A_ZZ, u.z);
        }
        if (FLAT || !(STAGES & ODD) || (is_zero(c[A_ZT]) && is_zero(c[A_TZ]))) return;
        Means<T> x, y;
        odd_means(t, x, y);
        const PointOf<T> u_x = arm(x), u_y = arm(y);
        sum.zx = sum.zx + times(A_ZT, x.plain * scale), sum.zy = sum.zy + times(A_ZT, y.plain * scale);
        sum.xz = sum.xz + times(A_TZ, x.plain * scale), sum.yz = sum.yz + times(A_TZ, y.plain * scale);
        sum.x = sum.x + times(A_TZ, u_x.z), sum.y = sum.y + times(A_TZ, u_y.z), sum.z = sum.z + times(A_ZT, u_x.x + u_y.y);
    }

    template <bool FLAT, int STAGES, class T> GT_FN void in_closed_forms(PointOf<T> r, Potentials<FLAT, T>& sum) const {
        for (int n = terms[FIRST_TERM]; n < terms[END_CLOSED]; ++n) in_closed_form<FLAT, STAGES>(r, work.image(n), sum);
    }

    static GT_FN int gauss_count(double density, double range) { return (int)smaller(density * (RAY_NODES + range), MAX_GAUSS); }

    // The regular part, the terms with no closed form, or both, on rays from `pole` graded down to `scale`.
    template <bool FLAT> GT_FN void on_rays(Point r, Point pole, double scale, bool regular, bool open, Potentials<FLAT>& sum) const {
        GT_ROLLED
        for (int side = 0; side < 3; ++side) {
            const Point a = source.corner(side) - pole, b = source.corner(side + 1) - pole;
            const double span = length(b - a), twice_area = length(cross(a, b));
            if (twice_area < THINNEST_FAN * source[AREA]) continue;
            const double offset = twice_area / span, width = sqrt(offset * offset + scale * scale), s_a = dot(a, b - a) / span;
            const double first = asinh(s_a / width), fan = asinh((s_a + span) / width) - first;
            const double core = larger(scale / larger(length(a), length(b)), LEAST_RAY_CORE), reach = asinh(1 / core);
            // Along a ray the regular part is smooth: between close plates, more steps left the error as it was.
            const int rays = gauss_count(work.settings[POLAR], NODES_PER_ANGLE * fan);
            const int steps = gauss_count(has_open_terms() ? work.settings[POLAR] : 1, reach);
            const Graded shares{work.gauss + 2 * steps * MAX_GAUSS, core, 0, reach};
#ifdef __CUDACC__
            const Graded& radial = shares;  // an array would not be in registers
#else
            Graded::Node radial[MAX_GAUSS];
            for (int j = 0; j < steps; ++j) radial[j] = shares[j];
#endif
            for (int i = 0; i < rays; ++i) {
                const Graded::Node end = Graded{work.gauss + 2 * rays * MAX_GAUSS, width, first, fan}[i];
                const double along = (end.place - s_a) / span, weight = end.weight * offset;
                for (int j = 0; j < steps; ++j) {
                    const Graded::Node share = radial[j];
                    const Point ray = source.corner(side) - pole + (source.corner(side + 1) - source.corner(side)) * along;
                    const Point from = pole + ray * share.place, apart = r - from;
                    Number f[FUNCTIONS] = {};
                    if (regular) kernels(r, from, WANT_PART, f);
                    if (table.listing) continue;
                    if (open) {
                        const double rho = sqrt(apart.x * apart.x + apart.y * apart.y);
                        add_terms(terms[END_CLOSED], end_open, rho, r.z, from.z, f);
                    }
                    sum.add(f, apart, from - source.centre(), weight * share.place * share.weight);
                }
            }
        }
    }

    GT_FN bool has_open_terms() const { return end_open > terms[END_CLOSED]; }

    // All of the `share` that takes samples. The regular part changes over the distance `detail`.
    // Returns whether the closed forms are still to be added.
    template <bool FLAT, int STAGES> GT_FN bool by_samples(Point r, Share share, double detail, Potentials<FLAT>& sum) const {
        const bool regular = share != SINGULAR, open = share != REGULAR && has_open_terms();
        if (!regular && !open) return true;
        const Point pole = nearest(source.corners(), r);
        const double distance = length(r - pole) * work.settings[SHRINK];
        if (share == BOTH && source[RADIUS] < 2 * work.settings[TWELVE] * distance) {
            // Whole, the kernel keeps the cancellation between its parts.
            if constexpr ((STAGES & WHOLE) != 0) by_rule(r, TWELVE, WANT_TOTAL, sum);
            return false;
        }
        const double least = open ? smaller(detail, OPEN_DETAIL * source[RADIUS]) : detail;
        const bool regular_now = (STAGES & RAYS) && regular, open_now = (STAGES & OPEN) && open;
        if (regular_now || open_now) on_rays(r, pole, sqrt(distance * distance + least * least), regular_now, open_now, sum);
        return share != REGULAR;
    }
};

}  // namespace mom
}  // namespace greentab

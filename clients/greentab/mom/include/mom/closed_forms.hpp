// Integrals of a point image over a triangle, whose corners are given as X = (x - x', y - y', depth), with R = |X|.
// _surface/closed_forms.py is the NumPy twin, and derives them.
#pragma once

#include "triangle_geometry.hpp"

namespace greentab {
namespace mom {

constexpr double TINY = 1e-150;   // keeps logarithms finite where a zero multiplies them
constexpr double UPRIGHT = 1e-5;  // a side that leans less than this counts as vertical

template <class T> struct Plane {
    PointOf<T> normal;
    T area, height;

    GT_FN explicit Plane(const TriangleOf<T>& t) {
        const PointOf<T> twice = t.twice_area();
        area = 0.5 * length(twice);
        normal = twice * (0.5 / area);
        height = dot(normal, t.a);
    }
};

// The side from a to b. s runs along it, from the foot of the perpendicular from X = 0.
template <class T> struct Rim {
    PointOf<T> along, outward;
    T offset, s_a, s_b, r_a, r_b, foot_squared, inverse;  // the last is the integral of 1/R

    GT_FN Rim(PointOf<T> a, PointOf<T> b, const Plane<T>& plane) {
        along = (b - a) * (1 / length(b - a));
        outward = cross(along, plane.normal);
        offset = dot(outward, a);
        s_a = dot(along, a), s_b = dot(along, b), r_a = length(a), r_b = length(b);
        foot_squared = offset * offset + plane.height * plane.height;
        const T from = r_a + absolute(s_a) + TINY, to = r_b + absolute(s_b) + TINY;
        const T above = s_a >= 0 ? to : s_b <= 0 ? from : from * to;
        const T below = s_a >= 0 ? from : s_b <= 0 ? to : foot_squared + TINY;
        inverse = natural_log(above / below);
    }
};

template <class T> GT_FN T solid_angle(PointOf<T> a, PointOf<T> b, PointOf<T> c) {
    const T r_a = length(a), r_b = length(b), r_c = length(c);
    return 2 * polar_angle(dot(a, cross(b - a, c - a)), r_a * r_b * r_c + dot(a, b) * r_c + dot(b, c) * r_a + dot(c, a) * r_b);
}

// The means over the triangle of a function F, and of X F.
template <class T> struct Means {
    T plain;
    PointOf<T> moment;
};

// F = 1/R.
template <class T> GT_FN Means<T> even_means(TriangleOf<T> t) {
    const Plane<T> plane(t);
    T plain = any(plane.height != 0) ? -absolute(plane.height * solid_angle(t.a, t.b, t.c)) : T{};
    PointOf<T> moment{};
    GT_ROLLED
    for (int side = 0; side < 3; ++side, t = t.turned()) {
        const Rim<T> e(t.a, t.b, plane);
        plain += e.offset * e.inverse;
        moment = moment + e.outward * (0.5 * (e.foot_squared * e.inverse + e.s_b * e.r_b - e.s_a * e.r_a));
    }
    return {plain / plane.area, (moment + plane.normal * (plane.height * plain)) * (1 / plane.area)};
}

// With L = ln(R + depth): the integrals along a side of grad L, s grad L, L and s L.
template <class T> struct Logarithms {
    PointOf<T> gradient, s_gradient;
    T plain, s_plain;

    GT_FN Logarithms(PointOf<T> a, PointOf<T> b, const Rim<T>& e) {
        const T sum_a = e.r_a + a.z + TINY, sum_b = e.r_b + b.z + TINY, l_a = natural_log(sum_a), l_b = natural_log(sum_b);
        const T lean = root(e.along.x * e.along.x + e.along.y * e.along.y), rise = e.along.z;
        const PointOf<T> foot = a - e.along * e.s_a, up{T{}, T{}, splat<T>(1)};
        const T span = e.s_b - e.s_a;
        if (any(lean < UPRIGHT)) {  // a side leans alike from every point
            const PointOf<T> lateral{0.5 * (a.x + b.x), 0.5 * (a.y + b.y), T{}};
            gradient = lateral * (rise / sum_a - rise / sum_b) + up * e.inverse;
            s_gradient = lateral * (0.5 * (l_b - l_a - b.z / sum_b + a.z / sum_a)) + up * (e.r_b - e.r_a);
        } else {
            const PointOf<T> ahead{e.along.x / lean, e.along.y / lean, T{}}, aside = cross(up, ahead);
            const T turn = a.x * (b.y - a.y) - a.y * (b.x - a.x);
            const T forward = (l_b - l_a - rise * e.inverse) / lean;
            const T sideways = -2 * polar_angle(turn, e.r_a * e.r_b + dot(a, b) + a.z * e.r_b + b.z * e.r_a) / lean;
            gradient = ahead * forward + aside * sideways + up * e.inverse;
            const T s_forward = (span - dot(foot, gradient) - rise * (e.r_b - e.r_a)) / lean;
            const T s_sideways = (dot(a, aside) * forward + (a.z * lean - dot(a, ahead) * rise) * rise * sideways) / lean;
            s_gradient = ahead * s_forward + aside * s_sideways + up * (e.r_b - e.r_a);
        }
        plain = e.s_b * l_b - e.s_a * l_a - span + dot(foot, gradient);
        s_plain = 0.5 * (e.s_b * e.s_b * (l_b - 0.5) - e.s_a * e.s_a * (l_a - 0.5) + dot(foot, s_gradient));
    }
};

// F = X_x / R(R + depth) and X_y / R(R + depth), for a depth that is nowhere negative.
template <class T> GT_FN void odd_means(TriangleOf<T> t, Means<T>& x, Means<T>& y) {
    const Plane<T> plane(t);
    const PointOf<T> n = plane.normal;
    T normal{}, rim{};
    PointOf<T> in_plane{}, normal_moment{}, moment_x{}, moment_y{};
    GT_ROLLED
    for (int side = 0; side < 3; ++side, t = t.turned()) {
        const Rim<T> e(t.a, t.b, plane);
        const Logarithms<T> l(t.a, t.b, e);
        const PointOf<T> mixed = n * e.offset - e.outward * plane.height;
        const PointOf<T> moment = e.outward * (e.offset * l.plain) + e.along * l.s_plain;
        normal += dot(mixed, l.gradient);
        rim += e.offset * l.plain;
        in_plane = in_plane + e.outward * l.plain;
        normal_moment = normal_moment + e.outward * (0.5 * (e.offset * dot(mixed, l.gradient) + plane.height * l.plain)) +
                        e.along * (0.5 * dot(mixed, l.s_gradient));
        moment_x = moment_x + moment * e.outward.x;
        moment_y = moment_y + moment * e.outward.y;
    }
    const T whole = 0.5 * (rim - plane.area + plane.height * normal), scale = 1 / plane.area;
    const PointOf<T> plain = in_plane + n * normal, across = normal_moment + n * whole;
    x = {plain.x * scale, (moment_x + across * n.x - PointOf<T>{whole, T{}, T{}} + n * (plane.height * plain.x)) * scale};
    y = {plain.y * scale, (moment_y + across * n.y - PointOf<T>{T{}, whole, T{}} + n * (plane.height * plain.y)) * scale};
}

}  // namespace mom
}  // namespace greentab

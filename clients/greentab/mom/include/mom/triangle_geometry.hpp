// Points and triangles. _surface/triangle_geometry.py is the NumPy twin.
// Here and in the other headers T is double, or on a CPU a vector of doubles with one observing point in each lane.
#pragma once

#include <greentab/complex.hpp>

// Copies of a long loop's body would not fit a GPU's registers.
#ifdef __CUDACC__
#define GT_ROLLED _Pragma("unroll 1")
#else
#define GT_ROLLED
#endif

namespace greentab {
namespace mom {

// cpu/lane_functions.hpp has the same for vectors.
GT_FN double natural_log(double x) { return log(x); }
GT_FN double natural_exp(double x) { return ::exp(x); }
GT_FN double polar_angle(double y, double x) { return atan2(y, x); }
GT_FN double absolute(double x) { return fabs(x); }

template <class T> struct PointOf {
    T x, y, z;
};
using Point = PointOf<double>;

GT_FN Point point_at(const double* xyz) { return {xyz[0], xyz[1], xyz[2]}; }

// The second operand may be a plain Point or double, which then applies to every lane.
template <class T, class U> GT_FN PointOf<T> operator+(PointOf<T> a, PointOf<U> b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
template <class T, class U> GT_FN PointOf<T> operator-(PointOf<T> a, PointOf<U> b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
template <class T, class U> GT_FN PointOf<T> operator*(PointOf<T> a, U b) { return {a.x * b, a.y * b, a.z * b}; }
template <class T> GT_FN T dot(PointOf<T> a, PointOf<T> b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
template <class T> GT_FN T length(PointOf<T> a) { return root(dot(a, a)); }
template <class T> GT_FN PointOf<T> cross(PointOf<T> a, PointOf<T> b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

template <class T> struct TriangleOf {
    PointOf<T> a, b, c;

    GT_FN PointOf<T> at(double u, double v) const { return a + (b - a) * u + (c - a) * v; }
    GT_FN PointOf<T> centre() const { return at(1.0 / 3, 1.0 / 3); }
    GT_FN PointOf<T> twice_area() const { return cross(b - a, c - a); }
    GT_FN TriangleOf turned() const { return {b, c, a}; }

    GT_FN double radius() const {
        const Point o = centre();
        return sqrt(larger(dot(a - o, a - o), larger(dot(b - o, b - o), dot(c - o, c - o))));
    }

    // One half, cut through the longest side. The weights keep rounding from choosing among equal sides.
    GT_FN TriangleOf half(bool second) const {
        const double ab = dot(b - a, b - a), bc = dot(c - b, c - b) * 0.9999, ca = dot(a - c, a - c) * 0.9998;
        const TriangleOf t = ab >= bc && ab >= ca ? *this : bc >= ca ? turned() : turned().turned();
        const Point middle = (t.a + t.b) * 0.5;
        return second ? TriangleOf{middle, t.b, t.c} : TriangleOf{t.a, middle, t.c};
    }
};
using Triangle = TriangleOf<double>;

GT_FN Triangle triangle_at(const double* xyz) { return {point_at(xyz), point_at(xyz + 3), point_at(xyz + 6)}; }

GT_FN Point nearest_on_segment(Point a, Point b, Point r) {
    const Point along = b - a;
    return a + along * smaller(larger(dot(r - a, along) / dot(along, along), 0), 1);
}

GT_FN Point nearest_on_rim(Triangle t, Point r) {
    Point best = t.a;
    for (int side = 0; side < 3; ++side, t = t.turned()) {
        const Point foot = nearest_on_segment(t.a, t.b, r);
        if (dot(r - foot, r - foot) < dot(r - best, r - best)) best = foot;
    }
    return best;
}

GT_FN Point nearest(const Triangle& t, Point r) {
    const Point normal = t.twice_area();
    const double u = dot(cross(r - t.a, t.c - t.a), normal) / dot(normal, normal);
    const double v = dot(cross(t.b - t.a, r - t.a), normal) / dot(normal, normal);
    return u >= 0 && v >= 0 && u + v <= 1 ? t.at(u, v) : nearest_on_rim(t, r);
}

}  // namespace mom
}  // namespace greentab
